// Guards against a path being swapped between a check and its use: we often run as root, in folders that others can
// write to. A path is resolved once, and every later access goes through the resulting descriptor.
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readlinkSync,
  statfsSync,
  type Stats,
  statSync,
} from 'node:fs';
import { errorCode, PerfError } from '../base/errors';

/** The value on x86-64 and arm64. An O_PATH open allows no I/O, and has no effect on a device or FIFO. */
const O_PATH = 0o10000000;
const DESCRIPTORS = '/proc/self/fd';
const OWN_DESCRIPTOR = /^\/(dev\/(fd\/\d+|stdin|stdout|stderr)|proc\/self\/fd\/\d+)$/;
export const MOST_LINKS = 40;
/** proc, sysfs, debugfs, tracefs and securityfs. */
const KERNEL_FILE_SYSTEMS = new Set([0x9fa0, 0x62656572, 0x64626720, 0x74726163, 0x73636673]);

let hasProc: boolean | undefined;

/** Whether `uid` is root or our own effective user. */
export function isTrustedUser(uid: number): boolean {
  return uid === 0 || uid === process.geteuid?.();
}

interface Walk {
  links: number;
  /** If set, missing folders are created with this mode. */
  create?: number;
}

/** An O_PATH handle on the file or folder that a path resolved to. Throws the errors of node:fs. */
export class PinnedPath {
  readonly stats: Stats;
  private readonly fd: number;

  private constructor(
    /** The path as it was given, for messages. */
    readonly name: string,
    route: string,
    followLink: boolean,
  ) {
    this.fd = openSync(route, O_PATH | constants.O_NONBLOCK | (followLink ? 0 : constants.O_NOFOLLOW));
    this.stats = fstatSync(this.fd);
  }

  /** Pins a path for reading. It follows symbolic links, whoever owns them. */
  static at(path: string, followLink = true): PinnedPath {
    return new PinnedPath(path, path, followLink);
  }

  /** Pins a path for writing or removing. Another user's link is followed only if that user owns its target. */
  static reach(path: string): PinnedPath {
    return path === '' || OWN_DESCRIPTOR.test(path) ? PinnedPath.at(path) : PinnedPath.walk(path, { links: 0 });
  }

  /** Like `reach`, for a folder that is created if it is missing. */
  static makeFolder(path: string, mode: number): PinnedPath {
    return PinnedPath.walk(path, { links: 0, create: mode });
  }

  /** A path that refers to the pinned file until `close`. Without /proc, this falls back on the original name. */
  get path(): string {
    hasProc ??= existsSync(DESCRIPTORS);
    return hasProc ? `${DESCRIPTORS}/${this.fd}` : this.name;
  }

  /** Whether it is in proc, sysfs or the like. Such a file looks regular, but reading it can block or have effects. */
  get isKernelFile(): boolean {
    return this.stats.blocks === 0 && KERNEL_FILE_SYSTEMS.has(statfsSync(this.path).type);
  }

  /** Whether it is another user's FIFO, which could block us for ever. An inherited pipe is always trusted. */
  get isForeignFifo(): boolean {
    return this.stats.isFIFO() && !isTrustedUser(this.stats.uid) && !OWN_DESCRIPTOR.test(this.name);
  }

  /** Opens the pinned file. The caller must close the descriptor. */
  open(flags: number): number {
    return openSync(this.path, flags | constants.O_NOCTTY);
  }

  /** Runs `act`, then closes this handle. */
  use<Result>(act: (pinned: PinnedPath) => Result): Result {
    try {
      return act(this);
    } finally {
      this.close();
    }
  }

  close(): void {
    closeSync(this.fd);
  }

  private static walk(path: string, walk: Walk, from?: PinnedPath): PinnedPath {
    const start = path.startsWith('/') ? '/' : undefined;
    let at = new PinnedPath(start ?? from?.name ?? '.', start ?? from?.path ?? '.', true);
    // A trailing slash requires a folder, so treat it as '/.'.
    for (const name of path.replace(/\/$/, '/.').split('/').filter(Boolean)) {
      at = at.use((folder) => folder.enter(name, walk));
    }
    return at;
  }

  private enter(name: string, walk: Walk): PinnedPath {
    const [shown, route] = [`${this.name.replace(/\/$/, '')}/${name}`, `${this.path}/${name}`];
    if (walk.create !== undefined && !existsSync(route)) makeUnlessThere(route, walk.create);
    const entry = new PinnedPath(shown, route, false);
    if (!entry.stats.isSymbolicLink()) return entry;
    entry.close();
    if (++walk.links > MOST_LINKS) throw new PerfError('ERR_IO', `${shown} is a loop of symbolic links`);
    // Only the kernel can follow the links in /proc.
    if (hasProc && entry.stats.dev === statSync(DESCRIPTORS).dev) return new PinnedPath(shown, route, true);
    // The folder's owner counts too, because they can replace any link in it.
    const author = [entry.stats.uid, this.stats.uid].find((uid) => !isTrustedUser(uid));
    const inner = { links: walk.links };
    const target = PinnedPath.walk(readlinkSync(route), inner, this);
    walk.links = inner.links;
    if (author === undefined || target.stats.uid === author) return target;
    target.close();
    throw new PerfError('ERR_FOREIGN_FILE', `${shown} is another user's link to something that is not theirs`, {
      hint: 'Remove it, or name the place that it leads to.',
    });
  }
}

function makeUnlessThere(path: string, mode: number): void {
  try {
    mkdirSync(path, { mode });
  } catch (error) {
    if (errorCode(error) !== 'EEXIST') throw error;
  }
}
