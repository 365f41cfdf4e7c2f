// Lets a run remove the files and folders that a killed run left behind. Each is locked by its creator while in use.
// Unlike a pid in the name, a lock stays meaningful across containers and reboots.
import { closeSync, constants, fstatSync, mkdtempSync, openSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { files } from '../native/files';
import { listKernelFolder } from './files';
import { temporaryRoot } from './temporary-root';

/** An empty file or folder younger than this is kept, because its creator may not have locked it yet. */
const SETTLING_MS = 60_000;

/** Locks the file until `fd` is closed. Returns false if it is locked already, or if locking is unavailable. */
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
      // The entry belongs to another user, or another run has just removed it.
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

  /** Renames the folder so that later runs do not remove it, and returns the new path. */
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
