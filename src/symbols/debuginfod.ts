// A client of debuginfod's web API. It shares the cache of libdebuginfod, and so of gdb.
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { throwIfAborted } from '../base/errors';
import { fileBuildId, sameBuildId } from '../system/build-id';
import { homeFolder } from '../system/home-folder';
import { replaceInCache } from './cache-files';

const DEFAULT_TIMEOUT_SECONDS = 90;
const DEFAULT_SIZE_LIMIT = 2 ** 33;
const NOT_FOUND = 404;

function cacheFolder(): string {
  const { DEBUGINFOD_CACHE_PATH, XDG_CACHE_HOME } = process.env;
  return DEBUGINFOD_CACHE_PATH || join(XDG_CACHE_HOME || join(homeFolder(), '.cache'), 'debuginfod_client');
}

function limit(variable: string, otherwise: number): number {
  const value = Number(process.env[variable]);
  return value > 0 ? value : otherwise;
}

export class Debuginfod {
  readonly warnings: string[] = [];
  /** One that fails is dropped, so that it costs one time-out and not one for each file. */
  private readonly servers: Set<string>;

  constructor(
    urls: readonly string[],
    private readonly signal?: AbortSignal,
  ) {
    this.servers = new Set(urls);
  }

  /** The path of the file, once it is in the cache. Undefined if no server has it. */
  async fetch(buildId: string, kind: 'executable' | 'debuginfo'): Promise<string | undefined> {
    if (!/^[\da-f]{4,128}$/.test(buildId)) return undefined;
    const path = join(cacheFolder(), buildId, kind);
    if (sameBuildId(buildId, fileBuildId(path))) return path;
    for (const server of this.servers) {
      const base = (server.includes('://') ? server : `http://${server}`).replace(/\/+$/, '');
      try {
        if (await this.download(`${base}/buildid/${buildId}/${kind}`, path, buildId)) return path;
      } catch (cause) {
        throwIfAborted(this.signal, 'the download');
        const { message } = ((cause as Error).cause ?? cause) as Error;
        this.warnings.push(`gave up on the debuginfod server ${base.replace(/\/\/.*@/, '//')}: ${message}`);
        this.servers.delete(server);
      }
    }
    return undefined;
  }

  private async download(url: string, path: string, buildId: string): Promise<boolean> {
    const seconds = limit('DEBUGINFOD_TIMEOUT', DEFAULT_TIMEOUT_SECONDS);
    const sizeLimit = limit('DEBUGINFOD_MAXSIZE', DEFAULT_SIZE_LIMIT);
    const stop = new AbortController();
    const abort = (): void => {
      stop.abort(new Error(`it sent nothing for ${seconds} s`));
    };
    const silence = setTimeout(abort, seconds * 1000);
    this.signal?.addEventListener('abort', abort);
    try {
      throwIfAborted(this.signal, 'the download');
      const { status, ok, body } = await fetch(url, { signal: stop.signal });
      if (status === NOT_FOUND) return false;
      if (!ok || !body) throw new Error(`it answered with status ${status}`);
      await replaceInCache(path, async (partial) => {
        const file = await open(partial, 'wx', 0o600);
        try {
          let size = 0;
          for await (const piece of body as AsyncIterable<Uint8Array>) {
            silence.refresh();
            if ((size += piece.length) > sizeLimit) throw new Error(`a file is larger than ${sizeLimit} bytes`);
            await file.appendFile(piece);
          }
        } finally {
          await file.close();
        }
        if (!sameBuildId(buildId, fileBuildId(partial))) throw new Error(`it sent another file than ${buildId}`);
      });
      return true;
    } finally {
      clearTimeout(silence);
      this.signal?.removeEventListener('abort', abort);
      abort();
    }
  }
}
