// What a killed run leaves behind, the next one removes. A file or folder is in use for as long as its maker holds a lock
// on it. Unlike a pid in its name, that also holds between containers and after a reboot.
import { closeSync, constants, fstatSync, mkdtempSync, openSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { files } from '../native/files';
import { listKernelFolder } from './files';
import { temporaryRoot } from './temporary-root';

/** Something empty may be so new that its maker has yet to lock it. */
const SETTLING_MS = 60_000;

/** Until `fd` is closed. False if another has the lock, or if there are no locks here. */
export function holdInUse(fd: number): boolean {
  try {
    return files().tryLock(fd) === 0;
  } catch {
    // Without the addon nothing is locked, and so nothing is removed.
    return false;
  }
}

function removeIfLeft(path: string): void {
  const fd = openSync(path, constants.O_RDONLY | constants.O_NOFOLLOW | constants.O_NONBLOCK);
  try {
    const stats = fstatSync(fd);
    if (stats.uid !== process.geteuid?.() || stats.mode & 0o077) return;
    const isEmpty = (stats.isDirectory() ? readdirSync(path).length : stats.size) === 0;
    if (isEmpty && Date.now() - stats.mtimeMs < SETTLING_MS) return;
    if (holdInUse(fd)) rmSync(path, { recursive: true });
  } finally {
    closeSync(fd);
  }
}

/** Removes the leftovers whose name starts with `prefix`, and which belong to this user alone. */
export function removeLeftovers(folder: string, prefix: string): void {
  for (const name of listKernelFolder(folder).filter((candidate) => candidate.startsWith(prefix))) {
    try {
      removeIfLeft(`${folder}/${name}`);
    } catch {
      // It is another user's, or another run has just removed it.
    }
  }
}

const TEMPORARY_PREFIX = 'perf-node-scratch-';

/** A folder that only we can enter. Failures are those of node:fs. */
export class TemporaryFolder {
  readonly path: string;
  private readonly fd: number;

  constructor(parent = temporaryRoot()) {
    removeLeftovers(parent, TEMPORARY_PREFIX);
    this.path = mkdtempSync(join(parent, TEMPORARY_PREFIX));
    this.fd = openSync(this.path, constants.O_RDONLY | constants.O_DIRECTORY);
    holdInUse(this.fd);
  }

  /** Gives it a name that no later run removes, and returns that. */
  keep(): string {
    const kept = this.path.replace(/scratch-(?=\w+$)/, 'kept-');
    try {
      renameSync(this.path, kept);
      return kept;
    } catch {
      return this.path;
    } finally {
      closeSync(this.fd);
    }
  }

  remove(): void {
    rmSync(this.path, { recursive: true, force: true });
    closeSync(this.fd);
  }
}
