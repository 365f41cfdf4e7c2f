// A name can come to mean something else between a look at it and its use. We are often root, and others may be able
// to write to the folder. So a path is resolved once, and all else goes through the descriptor that this gives.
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

/** On x86-64 and arm64. Such a descriptor neither reads nor writes, and no driver or FIFO hears of it. */
const O_PATH = 0o10000000;
const DESCRIPTORS = '/proc/self/fd';
const OWN_DESCRIPTOR = /^\/(dev\/(fd\/\d+|stdin|stdout|stderr)|proc\/self\/fd\/\d+)$/;
export const MOST_LINKS = 40;
/** proc, sysfs, debugfs, tracefs and securityfs. */
const KERNEL_FILE_SYSTEMS = new Set([0x9fa0, 0x62656572, 0x64626720, 0x74726163, 0x73636673]);

let hasProc: boolean | undefined;

/** Root, or whoever runs us. */
export function isTrustedUser(uid: number): boolean {
  return uid === 0 || uid === process.geteuid?.();
}

interface Walk {
  links: number;
  /** The mode for folders that are missing, which are then made. */
  create?: number;
}

/** Whatever a path led to, held without having been opened. Failures are those of node:fs. */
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

  /** Follows anybody's links, which will do for reading. */
  static at(path: string, followLink = true): PinnedPath {
    return new PinnedPath(path, path, followLink);
  }

  /** For writing and removing. Another user's link is followed only to something that belongs to that user. */
  static reach(path: string): PinnedPath {
    return path === '' || OWN_DESCRIPTOR.test(path) ? PinnedPath.at(path) : PinnedPath.walk(path, { links: 0 });
  }

  /** The same for a folder, which is made if need be. */
  static makeFolder(path: string, mode: number): PinnedPath {
    return PinnedPath.walk(path, { links: 0, create: mode });
  }

  /** Leads to this very file or folder until `close`. Without /proc there is only its name. */
  get path(): string {
    hasProc ??= existsSync(DESCRIPTORS);
    return hasProc ? `${DESCRIPTORS}/${this.fd}` : this.name;
  }

  /** It passes for a regular file, but to open or read it can have an effect, or wait. */
  get isKernelFile(): boolean {
    return this.stats.blocks === 0 && KERNEL_FILE_SYSTEMS.has(statfsSync(this.path).type);
  }

  /** Another user could keep us waiting on it for ever. A pipe that we inherited is ours, whoever made it. */
  get isForeignFifo(): boolean {
    return this.stats.isFIFO() && !isTrustedUser(this.stats.uid) && !OWN_DESCRIPTOR.test(this.name);
  }

  /** Gives a descriptor, which is the caller's to close. */
  open(flags: number): number {
    return openSync(this.path, flags | constants.O_NOCTTY);
  }

  /** Closes it after `act`. */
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
    // A final slash asks for a folder, as '.' does.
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
    // The owner of a folder can swap any link in it.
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
