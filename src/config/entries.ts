import { errorCode, PerfError } from '../base/errors';
import { decodeSource } from './encoding';
import { filesToRead, readConfigFile, type ConfigFile, type ConfigScope } from './files';
import { parseSections } from './parser';
import { findVariable } from './registry';

export interface ConfigAccess {
  /** Use only this file. Default: reading merges the files as perf does, and writing goes to the user's file. */
  scope?: ConfigScope;
  /** Called when a file is ignored, or a key looks like a typo. */
  onWarning?: (message: string) => void;
}

/** The assignment that is in force for a key. */
export interface Entry {
  key: string;
  /** The key as perf reads it. It differs from `key` if a documented name is written in capitals. */
  written: string;
  text: string;
  takenAsLatin1: boolean;
  scope: ConfigFile['scope'];
  file: string;
  line: number;
}

/** The standard spelling of a key: the registry's, or for an unknown key the one that perf uses. */
export function canonicalKey(key: string): string {
  const folded = key.replace(/^[^.]*|\.[^.](?=[^.]*$)/g, (part) => part.toLowerCase());
  return findVariable(folded)?.key ?? folded;
}

function readUnlessIgnored({ path, scope }: ConfigFile, { onWarning }: ConfigAccess): Buffer | undefined {
  try {
    const bytes = readConfigFile(path)?.bytes;
    if (!bytes && scope === 'environment') onWarning?.(`PERF_CONFIG names ${path}, where there is no file`);
    return bytes;
  } catch (error) {
    const { code, cause, message } = error as PerfError;
    if (code !== 'ERR_CONFIG_OWNER' && errorCode(cause) !== 'EACCES') throw error;
    onWarning?.(`${message}; ignoring it`);
    return undefined;
  }
}

/** The entries in force, by key, in order of first appearance. */
export function readEntries(access: ConfigAccess, files = filesToRead(access.scope)): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (const file of files) {
    const bytes = readUnlessIgnored(file, access);
    for (const { assignments } of bytes ? parseSections(decodeSource(file.path, bytes)) : []) {
      for (const { key: written, value: text, takenAsLatin1, line } of assignments) {
        const key = canonicalKey(written);
        entries.set(key, { key, written, text, takenAsLatin1, scope: file.scope, file: file.path, line });
      }
    }
  }
  return entries;
}

/** Why `text` is not a valid value for `key`, or undefined if it is valid. */
export function valueProblem(key: string, text: string): string | undefined {
  const type = findVariable(key)?.type;
  return type && type.parse(text) === undefined ? `${key} must be ${type.expected}, not '${text}'` : undefined;
}

/** An unknown key's value is its text. */
export function typedValue({ key, text, file, line }: Entry): string | number | boolean {
  const problem = valueProblem(key, text);
  if (problem === undefined) return findVariable(key)?.type.parse(text) ?? text;
  throw new PerfError('ERR_CONFIG_VALUE', `${file}:${line}: ${problem}`, {
    hint: 'Change that line, or remove it to get the default.',
  });
}
