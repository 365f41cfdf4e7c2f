import { randomBytes } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmdirSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { addonPath } from '../../native/v8';
import { pidNamespaceOf } from '../../symbols/jit/locations';
import { listKernelFolder, readKernelFile } from '../../system/files';
import { listProcesses } from './recorded-processes';

const PRELOAD = join(__dirname, 'preload.js');
const PRELOAD_COPY = 'preload.cjs';

function anyoneMayRead(path: string): boolean {
  if (!(statSync(path).mode & 0o004)) return false;
  for (let folder = dirname(path); statSync(folder).mode & 0o001; folder = dirname(folder)) {
    if (folder === '/') return true;
  }
  return false;
}

/** Follows no link and enters no folder: whoever may write there could swap either for a path of their choice. */
function removeEntry(path: string): void {
  try {
    (lstatSync(path).isDirectory() ? rmdirSync : unlinkSync)(path);
  } catch {
    // Gone already, or a folder that is not empty. The next recording tries again.
  }
}

/** The copy of the preload stays for as long as a process would pass it to a child, which could not start without it. */
function removeRoot(root: string): void {
  const preload = join(root, PRELOAD_COPY);
  const refers = (pid: number): boolean => readKernelFile(`/proc/${pid}/environ`)?.includes(preload) ?? false;
  const kept = existsSync(preload) && listProcesses().some(refers) ? preload : undefined;
  for (const path of listKernelFolder(root).map((name) => join(root, name))) {
    for (const name of listKernelFolder(path)) removeEntry(join(path, name));
    if (path !== kept) removeEntry(path);
  }
  removeEntry(root);
}

/** Removes what this user's recorders left when they were killed. `prefix` is followed by the recorder's pid. */
function removeAbandoned(parent: string, prefix: string): void {
  for (const name of listKernelFolder(parent).filter((candidate) => candidate.startsWith(prefix))) {
    const root = join(parent, name);
    const status = lstatSync(root, { throwIfNoEntry: false });
    const isOurs = status?.isDirectory() && status.uid === process.geteuid?.() && !(status.mode & 0o022);
    if (isOurs && !existsSync(`/proc/${parseInt(name.slice(prefix.length))}`)) removeRoot(root);
  }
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
    this.preload = this.publish(PRELOAD, PRELOAD_COPY);
    this.addons.push(this.publish(addonPath(), basename(addonPath())));
  }

  /** Undefined if no temporary folder takes it. */
  static create(): LogFolder | undefined {
    // Containers may share a temporary folder, and a pid means something only within its namespace.
    const namespace = pidNamespaceOf('self');
    const prefix = `perf-node-js-${namespace ?? 0}-`;
    for (const parent of [tmpdir(), '/tmp', '/dev/shm']) {
      let root: string | undefined;
      try {
        root = mkdtempSync(join(realpathSync(parent), `${prefix}${process.pid}-`));
        if (namespace !== undefined) removeAbandoned(dirname(root), prefix);
        const folder = new LogFolder(root);
        if (process.geteuid?.() !== 0 || anyoneMayRead(folder.preload)) return folder;
      } catch {
        // Absent, read-only or full.
      }
      if (root !== undefined) removeRoot(root);
    }
    return undefined;
  }

  remove(): void {
    removeRoot(this.root);
  }

  private publish(source: string, name: string): string {
    const copy = join(this.root, name);
    copyFileSync(source, copy);
    chmodSync(copy, 0o755);
    return copy;
  }
}
