import { closeSync, constants, ftruncateSync, openSync, readFileSync, rmSync, writeSync } from 'node:fs';
import { resolve } from 'node:path';
import { invalidArgument, ioError, PerfError } from '../base/errors';
import { files } from '../native/files';
import { Errno } from '../system/errno';
import { isTrustedUser, PinnedPath } from '../system/pinned-path';

const WRITABLE_BY_ALL = 0o002;

export function resolveBase(base: string | undefined): string {
  if (base) return resolve(base);
  throw invalidArgument('the daemon has no base folder', 'Set daemon.base in the config, or name one with --base.');
}

/**
 * Creates the folder if it is missing. Anyone who could write to it could pose as the daemon, or replace its
 * recordings.
 */
export function openOwnFolder(path: string): PinnedPath {
  let folder: PinnedPath;
  try {
    folder = PinnedPath.makeFolder(`${path}/`, 0o700);
  } catch (error) {
    throw ioError(`use the folder ${path}`, error);
  }
  const { uid, mode } = folder.stats;
  if (isTrustedUser(uid) && !(mode & WRITABLE_BY_ALL)) return folder;
  folder.close();
  throw new PerfError('ERR_FOREIGN_FILE', `other users can write to ${path}`, {
    hint: 'Give the daemon a folder of its own.',
  });
}

/** Creates an empty file, replacing whatever had that name. */
export function createAnew(path: string): number {
  rmSync(path, { force: true });
  return openSync(path, 'ax', 0o600);
}

/** Takes the lock that perf's daemon takes too. It lasts until the descriptor is closed, or we die. */
export function lockBase(folder: PinnedPath, base: string): number {
  const fd = openSync(`${folder.path}/lock`, constants.O_RDWR | constants.O_CREAT | constants.O_NOFOLLOW, 0o640);
  try {
    const errno = -files().tryRecordLock(fd);
    if (errno === Errno.EAGAIN || errno === Errno.EACCES) {
      const owner = parseInt(readFileSync(fd, 'latin1')) || 'unknown';
      throw new PerfError('ERR_DAEMON_RUNNING', `another daemon (pid ${owner}) owns ${base}`);
    }
    if (errno) throw ioError(`lock ${base}`, { errno });
    ftruncateSync(fd);
    writeSync(fd, String(process.pid));
    return fd;
  } catch (error) {
    closeSync(fd);
    throw error;
  }
}
