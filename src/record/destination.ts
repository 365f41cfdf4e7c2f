// Opens the place that a recording goes to. We are often root, and the folder may be one that others can write to.
import {
  accessSync,
  closeSync,
  constants,
  fstatSync,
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

const MOST_LINKS = 40;
const OWNER_ONLY = 0o600;

const isTrusted = ({ uid }: Stats): boolean => uid === 0 || uid === process.geteuid?.();

const isOwnDescriptor = (path: string): boolean => /^\/(dev\/(fd\/\d+|stdout|stderr)|proc\/self\/fd\/\d+)$/.test(path);

/** Our own links are followed. Another user's is where the path ends. */
function followOwnLinks(path: string): { path: string; stats: Stats | undefined } {
  for (let links = 0; ; links++) {
    const stats = lstatSync(path, { throwIfNoEntry: false });
    if (!stats?.isSymbolicLink() || !isTrusted(stats) || links === MOST_LINKS) return { path, stats };
    const target = readlinkSync(path);
    // Only the kernel knows where '..' leads after a folder that is a link.
    const joined = isAbsolute(target) ? target : `${dirname(path)}/${target}`;
    path = join(realpathSync.native(dirname(joined)), basename(joined));
  }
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
  if (isOwnDescriptor(path) || (isTrusted(stats) && isTrusted(followOwnLinks(path).stats ?? stats))) return true;
  throw invalidArgument(`the output ${path} is another user's FIFO, device or link`, 'Remove it, or name another.');
}

export function openStream(path: string): number {
  let fd: number;
  try {
    fd = openSync(path, constants.O_WRONLY | constants.O_NONBLOCK | constants.O_NOCTTY);
  } catch (error) {
    throw ioError(`open ${path}`, error, errorCode(error) === 'ENXIO' ? 'Start its reader first.' : undefined);
  }
  // The path may lead elsewhere than it did for `isStream`.
  const stats = fstatSync(fd);
  if ((stats.isFIFO() || stats.isCharacterDevice()) && (isOwnDescriptor(path) || isTrusted(stats))) return fd;
  closeSync(fd);
  throw invalidArgument(`the output ${path} was replaced while it was being opened`);
}

/** Always a new file, so that nobody else has it open. An earlier one, or a link of another user, becomes PATH.old. */
export function createFile(wanted: string): { fd: number; path: string } {
  try {
    const { path, stats } = followOwnLinks(wanted);
    if (stats && !stats.isFile() && !stats.isSymbolicLink()) throw invalidArgument(`the output ${path} is not a file`);
    if (stats?.size === 0) unlinkSync(path);
    else if (stats) renameSync(path, `${path}.old`);
    return { fd: openSync(path, 'wx', OWNER_ONLY), path };
  } catch (error) {
    throw ioError(`create ${wanted}`, error);
  }
}

/** For a file that is created only later, when failing would lose the samples. */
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
