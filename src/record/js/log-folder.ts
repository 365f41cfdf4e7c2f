import type * as Crypto from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  realpathSync,
  rmdirSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { packageFile } from '../../base/package-files';
import { addonPath } from '../../native/addon';
import { pidNamespaceOf } from '../../system/pid-namespace';
import { listKernelFolder } from '../../system/files';
import { ownThreadId } from '../../system/threads';
import { isTrustedUser } from '../../system/pinned-path';
import { replaceContent } from '../../system/replace-file';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- it is large, and only the preload needs it
const nodeCrypto = (): typeof Crypto => require('node:crypto') as typeof Crypto;

const ownPreload = (): string => packageFile('dist/record/js/preload.js');
const [OTHERS_WRITE, GROUP_WRITES, STICKY] = [0o002, 0o020, 0o1000];

/** Whether the folder is safe from other users replacing a subfolder that we make in it. */
function keepsOthersOut(folder: string): boolean {
  const { uid, gid, mode } = statSync(folder);
  // In a user namespace the machine's root shows as some other user.
  if (!isTrustedUser(uid) && uid !== statSync('/').uid) return false;
  const isShared = mode & OTHERS_WRITE || (mode & GROUP_WRITES && gid !== 0 && gid !== process.getegid?.());
  return (!isShared || (mode & STICKY) !== 0) && (folder === '/' || keepsOthersOut(dirname(folder)));
}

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

function removeRoot(root: string): void {
  for (const path of listKernelFolder(root).map((name) => join(root, name))) {
    for (const name of listKernelFolder(path)) removeEntry(join(path, name));
    removeEntry(path);
  }
  removeEntry(root);
}

/**
 * A copy of the preload that any user can read. It is never removed: a daemon may pass its path to a child at any
 * later time, which could not start without it, and would run whatever another user had put in its place.
 */
function publishPreload(parent: string): string | undefined {
  const text = readFileSync(ownPreload());
  const folder = join(parent, 'perf-node');
  const copy = join(folder, `preload-${nodeCrypto().createHash('sha256').update(text).digest('hex').slice(0, 16)}.cjs`);
  try {
    if (mkdirSync(folder, { recursive: true, mode: 0o700 })) chmodSync(folder, 0o755);
    const { uid, mode } = lstatSync(folder);
    // This also refuses a symbolic link, whose mode lets everyone write.
    if (uid !== 0 || mode & (OTHERS_WRITE | GROUP_WRITES)) return undefined;
    if (!existsSync(copy)) replaceContent(copy, text, 0o644);
    return copy;
  } catch {
    // Read-only or full.
    return undefined;
  }
}

/** Removes what this user's recorders left when they were killed. `prefix` is followed by the id of the thread, which may be a worker's. */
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
  readonly preload: string = ownPreload();
  readonly addons = [addonPath()];

  private constructor(private readonly root: string) {
    // Nobody can list the root, so only those who inherit the command's environment know this name.
    this.logs = join(root, nodeCrypto().randomBytes(8).toString('hex'));
    mkdirSync(this.logs, { mode: 0o700 });
    if (process.geteuid?.() !== 0) return;
    // Root's command may go on as any user, and Node does not start if it cannot read a preload.
    chmodSync(root, 0o711);
    chmodSync(this.logs, 0o1733);
    if (anyoneMayRead(ownPreload())) return;
    this.preload = publishPreload('/run') ?? publishPreload(dirname(root)) ?? ownPreload();
    // The addon is not copied to /run, which is often mounted noexec. The preload copes once this copy is deleted.
    const addon = join(root, basename(addonPath()));
    copyFileSync(addonPath(), addon);
    chmodSync(addon, 0o755);
    this.addons.push(addon);
  }

  /** Undefined if no temporary folder is usable. */
  static create(): LogFolder | undefined {
    // Containers may share a temporary folder, and a pid means something only within its namespace.
    const namespace = pidNamespaceOf('self')?.ino;
    const prefix = `perf-node-js-${namespace ?? 0}-`;
    for (const parent of [tmpdir(), '/tmp', '/dev/shm']) {
      let root: string | undefined;
      try {
        const place = realpathSync(parent);
        if (!keepsOthersOut(place)) continue;
        root = mkdtempSync(join(place, `${prefix}${namespace === undefined ? process.pid : ownThreadId()}-`));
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
}
