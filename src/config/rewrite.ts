import {
  accessSync,
  closeSync,
  constants,
  fchmodSync,
  fchownSync,
  fstatSync,
  fsyncSync,
  openSync,
  rmSync,
  writeFileSync,
  type Stats,
} from 'node:fs';
import { constants as system } from 'node:os';
import { dirname } from 'node:path';
import { describeErrno, errorCode, ioError, PerfError } from '../base/errors';
import { files } from '../native/files';
import { replaceFile } from '../system/replace-file';
import { followLinks, MAX_FILE_BYTES, readConfigFile } from './files';

const LOCK_PATIENCE_MS = 30_000;

/**
 * Locks the folder. The file itself is replaced by each writer and may not exist yet, and a separate lock file would be
 * left behind by a killed writer.
 */
function lock(folder: number, path: string): void {
  const deadline = performance.now() + LOCK_PATIENCE_MS;
  const pause = new Int32Array(new SharedArrayBuffer(4));
  for (let result; (result = files().tryLock(folder)) !== 0; Atomics.wait(pause, 0, 0, 1 + Math.random() * 9)) {
    if (-result !== system.errno.EAGAIN) {
      throw new PerfError('ERR_IO', `cannot lock ${path}: ${describeErrno(-result)}`, { errno: -result });
    }
    if (performance.now() > deadline) {
      throw new PerfError('ERR_CONFIG_LOCKED', `${path} has been locked for ${LOCK_PATIENCE_MS / 1000} s`, {
        hint: '`lslocks` shows which process holds the lock.',
      });
    }
  }
}

function copyAccess(fd: number, { uid, gid, mode }: Stats): void {
  const fresh = fstatSync(fd);
  // Change the owner first, because that can clear bits of the mode.
  if (fresh.uid !== uid || fresh.gid !== gid) fchownSync(fd, uid, gid);
  fchmodSync(fd, mode & 0o7777);
}

function replace(target: string, bytes: Buffer, old: Stats | undefined): void {
  // A rename needs only write permission on the folder, so check that the file itself is not read-only.
  if (old) accessSync(target, constants.W_OK);
  // The lock makes a fixed name safe, and the next writer then removes a draft that a killed one left.
  const draft = `${target}.perf-node-new`;
  rmSync(draft, { force: true });
  const write = (): void => {
    const fd = openSync(draft, 'wx', old ? 0o600 : 0o666);
    try {
      writeFileSync(fd, bytes);
      if (old) copyAccess(fd, old);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  };
  replaceFile(target, write, draft);
}

/** Replaces a config file's bytes with `edit(bytes)`, atomically and under a lock. A failure changes nothing. */
export function rewriteFile(path: string, edit: (bytes: Buffer) => Buffer): void {
  let folder: number | undefined;
  try {
    const target = followLinks(path);
    if (target === '/dev/null')
      throw new PerfError('ERR_CONFIG_FILE', `${path} leads to /dev/null, so the change would be lost`);
    folder = openSync(dirname(target), constants.O_RDONLY | constants.O_DIRECTORY);
    lock(folder, dirname(target));
    const old = readConfigFile(target);
    const before = old?.bytes ?? Buffer.alloc(0);
    const after = edit(before);
    if (after.equals(before)) return;
    if (after.length > MAX_FILE_BYTES) {
      throw new PerfError('ERR_CONFIG_FILE', `${path} would grow past ${MAX_FILE_BYTES} bytes, the most that is read`);
    }
    replace(target, after, old?.stats);
  } catch (error) {
    const mounted = 'A file that is mounted by itself cannot be replaced in one step: mount its folder instead.';
    throw ioError(`change ${path}`, error, errorCode(error) === 'EBUSY' ? mounted : undefined);
  } finally {
    if (folder !== undefined) closeSync(folder);
  }
}
