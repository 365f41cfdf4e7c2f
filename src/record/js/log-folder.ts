import { randomBytes } from 'node:crypto';
import { chmodSync, copyFileSync, mkdirSync, mkdtempSync, realpathSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { addonPath } from '../../native/v8';
import { listKernelFolder, readKernelFile } from '../../system/files';

const PRELOAD = join(__dirname, 'preload.js');

function anyoneMayRead(path: string): boolean {
  if (!(statSync(path).mode & 0o004)) return false;
  for (let folder = dirname(path); statSync(folder).mode & 0o001; folder = dirname(folder)) {
    if (folder === '/') return true;
  }
  return false;
}

/** The temporary folder in which the processes of a recorded command leave their logs. */
export class LogFolder {
  readonly logs: string;
  readonly preload: string = PRELOAD;
  readonly addons = [addonPath()];

  private constructor(private readonly root: string) {
    // Nobody can list the root, so only those who inherit the command's environment know this name.
    this.logs = join(root, randomBytes(8).toString('hex'));
    mkdirSync(this.logs, { mode: 0o700 });
    if (process.geteuid?.() !== 0) return;
    // Root's command may go on as any user, and Node does not start if it cannot read a preload.
    chmodSync(root, 0o711);
    chmodSync(this.logs, 0o1733);
    if (anyoneMayRead(PRELOAD)) return;
    this.preload = this.publish(PRELOAD, 'preload.cjs');
    this.addons.push(this.publish(addonPath(), basename(addonPath())));
  }

  /** Undefined if no temporary folder takes it. */
  static create(): LogFolder | undefined {
    for (const parent of [tmpdir(), '/tmp', '/dev/shm']) {
      let root: string | undefined;
      try {
        root = mkdtempSync(join(realpathSync(parent), 'perf-node-js-'));
        const folder = new LogFolder(root);
        if (process.geteuid?.() !== 0 || anyoneMayRead(folder.preload)) return folder;
      } catch {
        // Absent, read-only or full.
      }
      if (root !== undefined) rmSync(root, { recursive: true, force: true });
    }
    return undefined;
  }

  /** `survivors` are processes of the command that still run, and whose children will ask for the preload. */
  remove(survivors: readonly number[]): void {
    const inUse = (pid: number): boolean => readKernelFile(`/proc/${pid}/environ`)?.includes(this.preload) ?? false;
    if (this.preload === PRELOAD || !survivors.some(inUse)) {
      rmSync(this.root, { recursive: true, force: true, maxRetries: 3 });
      return;
    }
    for (const name of listKernelFolder(this.root)) {
      const path = join(this.root, name);
      if (path !== this.preload) rmSync(path, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  private publish(source: string, name: string): string {
    const copy = join(this.root, name);
    copyFileSync(source, copy);
    chmodSync(copy, 0o755);
    return copy;
  }
}
