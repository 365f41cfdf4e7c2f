import {
  closeSync,
  constants,
  fstatSync,
  lstatSync,
  readFileSync,
  readlinkSync,
  realpathSync,
  type Stats,
} from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { errorCode, invalidArgument, ioError, PerfError } from '../base/errors';
import { isTrustedUser, PinnedPath } from '../system/pinned-path';
import { SYSTEM_FILE, userFile } from './paths';
import { boolean } from './value-types';

/** `~/.perfconfig` or `/etc/perfconfig`. */
export type ConfigScope = 'user' | 'system';

export interface ConfigFile {
  /** 'environment' is the file that PERF_CONFIG names. */
  scope: ConfigScope | 'environment';
  path: string;
}

export const MAX_FILE_BYTES = 1 << 20;
const MAX_LINKS = 40;

function switchedOn(name: string): boolean {
  const text = process.env[name] ?? '';
  const on = boolean.parse(text);
  if (on === undefined) throw new PerfError('ERR_CONFIG_VALUE', `${name} must be ${boolean.expected}, not '${text}'`);
  return on;
}

function fileOf(scope: string): ConfigFile {
  if (scope === 'system') return { scope, path: SYSTEM_FILE };
  if (scope !== 'user') throw invalidArgument(`scope must be 'user' or 'system', not '${scope}'`);
  const path = userFile();
  if (path === undefined) throw new PerfError('ERR_CONFIG_FILE', 'HOME is not set, so there is no ~/.perfconfig');
  return { scope, path };
}

function chosenFile(): ConfigFile | undefined {
  const path = process.env.PERF_CONFIG;
  // perf treats an empty PERF_CONFIG as a missing file.
  return path === undefined ? undefined : { scope: 'environment', path: path || '/dev/null' };
}

/** A later file overrides an earlier one. */
export function filesToRead(scope?: ConfigScope): ConfigFile[] {
  const only = scope === undefined ? chosenFile() : fileOf(scope);
  if (only) return only.path === '/dev/null' ? [] : [only];
  return [
    ...(switchedOn('PERF_CONFIG_NOSYSTEM') ? [] : [fileOf('system')]),
    ...(switchedOn('PERF_CONFIG_NOGLOBAL') || userFile() === undefined ? [] : [fileOf('user')]),
  ];
}

export function fileToWrite(scope?: ConfigScope): ConfigFile {
  const file = scope === undefined ? (chosenFile() ?? fileOf('user')) : fileOf(scope);
  if (file.path !== '/dev/null') return file;
  throw new PerfError('ERR_CONFIG_FILE', 'PERF_CONFIG turns configuration off, so the change would be lost', {
    hint: 'Unset it, or choose the user or the system file.',
  });
}

function checkOwner(path: string, { uid }: Stats): void {
  if (isTrustedUser(uid)) return;
  throw new PerfError('ERR_CONFIG_OWNER', `${path} belongs to user ${uid}, who is neither you nor root`);
}

/** Resolves links, even to a file that does not exist yet. Refuses another user's link, which could lead anywhere. */
export function followLinks(path: string): string {
  let target = path;
  for (let links = 0; links < MAX_LINKS; links++) {
    target = join(realpathSync.native(dirname(target)), basename(target));
    const stats = lstatSync(target, { throwIfNoEntry: false });
    if (!stats?.isSymbolicLink()) return target;
    checkOwner(target, stats);
    const next = readlinkSync(target);
    target = isAbsolute(next) ? next : `${dirname(target)}/${next}`;
  }
  throw new PerfError('ERR_CONFIG_FILE', `${path} is a loop of symbolic links`);
}

function checkFile(path: string, stats: Stats): void {
  checkOwner(path, stats);
  if (!stats.isFile()) throw new PerfError('ERR_CONFIG_FILE', `${path} is not a regular file`);
  if (stats.size > MAX_FILE_BYTES) {
    throw new PerfError('ERR_CONFIG_FILE', `${path} has ${stats.size} bytes; a config file may have ${MAX_FILE_BYTES}`);
  }
}

/** Undefined when there is no such file, or the name leads to /dev/null. */
export function readConfigFile(path: string): { bytes: Buffer; stats: Stats } | undefined {
  let fd: number | undefined;
  try {
    const target = followLinks(path);
    if (target === '/dev/null') return undefined;
    fd = PinnedPath.at(target, false).use((file) => {
      checkFile(path, file.stats);
      return file.open(constants.O_RDONLY | constants.O_NONBLOCK);
    });
    const stats = fstatSync(fd);
    return { bytes: stats.size === 0 ? Buffer.alloc(0) : readFileSync(fd), stats };
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
    throw ioError(`read ${path}`, error);
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}
