import { closeSync, constants, readSync, realpathSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { attempt } from './failed-opens';
import { isTrustedUser, PinnedPath } from './pinned-path';

/** Bytes that can be read at any offset. */
export interface ByteSource {
  readonly size: number;
  /** Exactly `length` bytes, or undefined where they are not all there. They may be put in `scratch`, which has room. */
  read(offset: number, length: number, scratch?: Buffer): Buffer | undefined;
}

export function bytesSource(bytes: Buffer): ByteSource {
  return {
    size: bytes.length,
    read: (offset, length) => (offset + length <= bytes.length ? bytes.subarray(offset, offset + length) : undefined),
  };
}

export interface OpenRules {
  /** Pass false in a folder that others can write to, where a link may have been planted. Default: true. */
  followLink?: boolean;
  /** The user who supplied the path, if the content will be shown. The file is opened only if that user can read it. */
  namedBy?: number;
  /** Allows a file in /proc or the like. Use it only for paths that we chose ourselves. */
  fromKernel?: boolean;
}

/** A value for `namedBy` that requires the file to be readable by everyone. */
export const ANYBODY = -1;

const [OTHERS_READ, OTHERS_ENTER] = [0o004, 0o001];

/** Whether `uid` can read the file. Ignores groups and ACLs, and checks only the owner and the bits for "others". */
function mayRead(uid: number, { stats, path }: PinnedPath): boolean {
  if (isTrustedUser(uid) || stats.uid === uid) return true;
  let place = realpathSync.native(path);
  // The file may be in another mount namespace, so check that `place` is still the same file.
  const { dev, ino } = statSync(place);
  if (!(stats.mode & OTHERS_READ) || dev !== stats.dev || ino !== stats.ino) return false;
  while (place !== '/') {
    const folder = statSync((place = dirname(place)));
    if (folder.uid !== uid && !(folder.mode & OTHERS_ENTER)) return false;
  }
  return true;
}

/** An open file that is known not to be a FIFO, a device, a folder or an interface of the kernel. */
export class RegularFile implements ByteSource {
  private constructor(
    readonly path: string,
    readonly fd: number,
    readonly size: number,
    readonly owner: number,
  ) {}

  /** Opens an untrusted path without blocking. Returns undefined on failure or if the file is not regular. */
  static open(path: string, { followLink, namedBy = 0, fromKernel }: OpenRules = {}): RegularFile | undefined {
    return attempt(() => {
      // Most paths that are tried lead nowhere, and an exception is slow.
      if (!statSync(path, { throwIfNoEntry: false })) return undefined;
      return PinnedPath.at(path, followLink).use((pinned) => {
        const { stats } = pinned;
        if (!stats.isFile() || (!fromKernel && pinned.isKernelFile) || !mayRead(namedBy, pinned)) return undefined;
        // Without O_NONBLOCK, open() would block while the file's owner holds a lease on it.
        return new RegularFile(path, pinned.open(constants.O_RDONLY | constants.O_NONBLOCK), stats.size, stats.uid);
      });
    });
  }

  read(offset: number, length: number, scratch?: Buffer): Buffer | undefined {
    if (!(offset >= 0 && offset + length <= this.size)) return undefined;
    const bytes = scratch?.subarray(0, length) ?? Buffer.allocUnsafe(length);
    try {
      return readSync(this.fd, bytes, 0, length, offset) === length ? bytes : undefined;
    } catch {
      return undefined;
    }
  }

  close(): void {
    closeSync(this.fd);
  }
}
