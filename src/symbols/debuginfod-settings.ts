// The environment of a debuginfod client, as debuginfod-client-config(7) describes it.
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { filledLines, readTextFile } from '../system/text-file';

export interface Server {
  /** Without credentials, and without a final slash. */
  base: string;
  /** For messages. */
  name: string;
  authorization?: string;
}

export interface Limits {
  /** A server must send 100 KB in each such time. Infinity turns any of these off. */
  timeoutSeconds: number;
  /** For one file. */
  mostSeconds: number;
  mostBytes: number;
  retries: number;
}

type Warn = (message: string) => void;

const DEFAULTS = { timeoutSeconds: 90, mostBytes: 2 ** 33, retries: 2 };
const MOST_RETRIES = 100;
const LARGEST_HEADERS_MIB = 1;
const HEADER = /^([\w!#$%&'*+.^`|~-]+):\s*([\t -~]*)$/;

export function cacheFolder(): string {
  const { DEBUGINFOD_CACHE_PATH, XDG_CACHE_HOME } = process.env;
  if (DEBUGINFOD_CACHE_PATH) return DEBUGINFOD_CACHE_PATH;
  const older = join(homedir(), '.debuginfod_client_cache');
  return existsSync(older) ? older : join(XDG_CACHE_HOME || join(homedir(), '.cache'), 'debuginfod_client');
}

export function readLimits(): Limits {
  const number = (variable: string): number => parseFloat(process.env[`DEBUGINFOD_${variable}`] ?? '');
  const [timeout, time, size, retries] = [
    number('TIMEOUT'),
    number('MAXTIME'),
    number('MAXSIZE'),
    number('RETRY_LIMIT'),
  ];
  return {
    timeoutSeconds: Number.isNaN(timeout) ? DEFAULTS.timeoutSeconds : timeout > 0 ? timeout : Infinity,
    mostSeconds: time > 0 ? time : Infinity,
    mostBytes: size > 0 ? size : DEFAULTS.mostBytes,
    retries: retries >= 0 ? Math.min(retries, MOST_RETRIES) : DEFAULTS.retries,
  };
}

/** A header may hold a token, so no message quotes one. */
export function readHeaders(warn: Warn): [string, string][] {
  const path = process.env.DEBUGINFOD_HEADERS_FILE;
  if (!path) return [];
  try {
    const lines = filledLines(readTextFile(path, LARGEST_HEADERS_MIB)).map((line) => HEADER.exec(line));
    if (lines.includes(null)) warn(`${path} has lines that are not of the form "Name: value", which are not sent`);
    return lines.flatMap((match) => (match ? [[match[1] ?? '', match[2] ?? '']] : []));
  } catch (error) {
    warn(`DEBUGINFOD_HEADERS_FILE is not used: ${(error as Error).message}`);
    return [];
  }
}

/** As in curl, a percent sign that starts no escape stays as it is. */
const unescaped = (text: string): string =>
  text.replace(/%([\da-f]{2})/gi, (_, digits: string) => String.fromCharCode(parseInt(digits, 16)));

function serverAt(text: string, name: string): Server | undefined {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !['http:', 'https:', 'file:'].includes(url.protocol)) return undefined;
  const { username, password } = url;
  const credentials = Buffer.from(unescaped(`${username}:${password}`), 'latin1').toString('base64');
  url.username = url.password = url.search = url.hash = '';
  return {
    base: url.href.replace(/\/+$/, ''),
    name,
    authorization: username || password ? `Basic ${credentials}` : undefined,
  };
}

/** Among the URLs, a tag says whether the files of those after it must be signed. */
export function parseServers(words: readonly string[], warn: Warn): Server[] {
  let needsSignatures = false;
  return words.flatMap((word) => {
    if (/^ima:\w+$/.test(word)) {
      // A tag that we do not know may ask for more than we can check.
      needsSignatures = word !== 'ima:ignore';
      return [];
    }
    const text = word.includes('://') ? word : `http://${word}`;
    // Credentials are removed from the text itself, so that even a URL which cannot be parsed does not reveal them.
    const name = text.replace(/^(?!file:)(\w+:\/\/)?.*@/s, '$1').replace(/[?#].*|\/+$/s, '');
    const server = serverAt(text, name);
    if (server && !needsSignatures) return server;
    const why = server
      ? 'its files must be signed (ima:enforcing), and perf-node cannot check that'
      : 'it is not an http, https or file URL';
    warn(`the debuginfod server ${name} is not used: ${why}`);
    return [];
  });
}
