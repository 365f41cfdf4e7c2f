// Opens the place that a recording or a result goes to. We are often root, and the folder may be one that others can write to.
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
  fsyncSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  type Stats,
  statSync,
  unlinkSync,
} from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { errorCode, invalidArgument, ioError } from '../base/errors';
import { holdInUse, removeLeftovers } from '../system/leftovers';
import { isTrustedUser, MOST_LINKS, PinnedPath } from '../system/pinned-path';
import { draftBeside, replaceFile } from '../system/replace-file';

const OWNER_ONLY = 0o600;
const DRAFT_PREFIX = '.perf-node-draft-';

interface PathEnd {
  /** The caller must close it. */
  folder: PinnedPath;
  /** A path through the open folder, so that it cannot be redirected to another. */
  route: string;
  stats: Stats | undefined;
  path: string;
}

/** Follows the links that we own. It stops at the end of the path, or at a link of another user. */
function endOf(path: string): PathEnd {
  for (let links = 0; ; links++) {
    const folder = PinnedPath.reach(dirname(path));
    let end: PathEnd | undefined;
    try {
      const route = `${folder.path}/${basename(path)}`;
      const stats = lstatSync(route, { throwIfNoEntry: false });
      const isOurLink = stats?.isSymbolicLink() && isTrustedUser(stats.uid) && isTrustedUser(folder.stats.uid);
      if (!isOurLink || links === MOST_LINKS) return (end = { folder, route, stats, path });
      const target = readlinkSync(route);
      // Only the kernel knows where '..' leads after a folder that is a link.
      const joined = isAbsolute(target) ? target : `${dirname(path)}/${target}`;
      path = join(
        PinnedPath.reach(dirname(joined)).use((next) => realpathSync.native(next.path)),
        basename(joined),
      );
    } finally {
      if (!end) folder.close();
    }
  }
}

function atEndOf<Result>(path: string, act: (end: PathEnd) => Result): Result {
  const end = endOf(path);
  return end.folder.use(() => act(end));
}

function checkIsFile({ path, stats }: PathEnd): void {
  if (path.endsWith('/') || (stats && !stats.isFile() && !stats.isSymbolicLink()))
    throw invalidArgument(`the output ${path} is not a file`);
}

/** An earlier file, or a link of another user, becomes PATH.old. */
function setAside(route: string): void {
  const stats = lstatSync(route, { throwIfNoEntry: false });
  if (stats?.size === 0) unlinkSync(route);
  else if (stats) renameSync(route, `${route}.old`);
}

function refuseForeignFifo(output: PinnedPath): void {
  if (output.isForeignFifo)
    throw invalidArgument(`the output ${output.name} is another user's FIFO`, 'Remove it, or name another.');
}

/** A FIFO or a device such as /dev/null, which gets pipe mode and is never renamed. */
export function isStream(path: string): boolean {
  let stats: Stats;
  try {
    stats = statSync(path);
  } catch {
    return false;
  }
  if (stats.isFile()) return false;
  if (!stats.isFIFO() && !stats.isCharacterDevice()) throw invalidArgument(`the output ${path} is not a file`);
  try {
    PinnedPath.reach(path).use(refuseForeignFifo);
  } catch (error) {
    throw ioError(`open ${path}`, error);
  }
  return true;
}

/** A path by which to read what was written to a descriptor, if that is an ordinary file. */
export function fileBehind(output: string | number | undefined): string | undefined {
  return typeof output === 'number' && fstatSync(output).isFile() ? `/proc/self/fd/${output}` : undefined;
}

export function openStream(path: string): number {
  try {
    return PinnedPath.reach(path).use((output) => {
      refuseForeignFifo(output);
      // The path may have been replaced since `isStream` looked at it.
      if (output.stats.isFIFO() || output.stats.isCharacterDevice())
        return output.open(constants.O_WRONLY | constants.O_NONBLOCK);
      throw invalidArgument(`the output ${path} was replaced while it was being opened`);
    });
  } catch (error) {
    throw ioError(`open ${path}`, error, errorCode(error) === 'ENXIO' ? 'Start its reader first.' : undefined);
  }
}

/**
 * Creates a recording's file under its final name, so that it survives a kill. The file is new, so nobody else has it
 * open.
 */
export function createFile(wanted: string): { fd: number; path: string } {
  try {
    return atEndOf(wanted, (end) => {
      checkIsFile(end);
      setAside(end.route);
      return { fd: openSync(end.route, 'wx', OWNER_ONLY), path: end.path };
    });
  } catch (error) {
    throw ioError(`create ${wanted}`, error);
  }
}

/** Creates any other result file. Until `write` has succeeded, an earlier file and its PATH.old stay as they are. */
export async function createWholeFile(wanted: string, write: (fd: number) => Promise<void>): Promise<void> {
  let end: PathEnd | undefined;
  try {
    const { folder, route } = (end = endOf(wanted));
    checkIsFile(end);
    removeLeftovers(folder.path, DRAFT_PREFIX);
    const draft = draftBeside(route, DRAFT_PREFIX);
    // The draft stays open and locked until it is renamed, so that no other run takes it for a leftover.
    const fd = openSync(draft, 'wx', OWNER_ONLY);
    const fill = async (): Promise<void> => {
      holdInUse(fd);
      await write(fd);
      fsyncSync(fd);
      setAside(route);
    };
    await replaceFile(route, fill, draft).finally(() => {
      closeSync(fd);
    });
  } catch (error) {
    throw ioError(`write ${wanted}`, error);
  } finally {
    end?.folder.close();
  }
}

/** Opens a file to append to, or a stream. If it is our own FIFO, this waits until it has a reader. */
export function openToAppend(path: string): number {
  try {
    if (!statSync(path, { throwIfNoEntry: false })) return atEndOf(path, ({ route }) => openSync(route, 'ax'));
  } catch (error) {
    // Another run has just created it, or it is another user's link, which is refused below.
    if (errorCode(error) !== 'EEXIST') throw ioError(`write to ${path}`, error);
  }
  try {
    return PinnedPath.reach(path).use((output) => {
      refuseForeignFifo(output);
      return output.open(constants.O_WRONLY | constants.O_APPEND);
    });
  } catch (error) {
    throw ioError(`write to ${path}`, error);
  }
}

/** Checks now that a file can be created later, when a failure would lose the samples. */
export function checkCreatable(path: string): void {
  try {
    accessSync(dirname(path), constants.W_OK | constants.X_OK);
  } catch (error) {
    throw ioError(`create ${path}`, error);
  }
}

/** Names that end with the local time to a hundredth of a second, as perf's do, and never repeat. */
export class TimedNames {
  private last = 0;

  next(path: string): string {
    for (;;) {
      this.last = Math.max(this.last + 10, Date.now());
      const local = new Date(this.last - new Date(this.last).getTimezoneOffset() * 60_000);
      const name = `${path}.${local.toISOString().replace(/\D/g, '').slice(0, -1)}`;
      if (!lstatSync(name, { throwIfNoEntry: false })) return name;
    }
  }
}
