import { closeSync, constants, fstatSync, ftruncateSync } from 'node:fs';
import { invalidArgument } from '../../../base/errors';
import { openToAppend } from '../../../record/destination';
import { readKernelFile } from '../../../system/files';
import { whileRead, writeAll } from '../../io/output';
import type { StatArguments } from './options';

export const STANDARD_ERROR = 2;

/** Where the counts are printed. A failed write does not throw, because the counted command must run to its end. */
export class Destination {
  /** Nothing more is written: the reader has left, or there is a `failure`. */
  isGone = false;
  failure: Error | undefined;

  constructor(
    readonly fd: number,
    private readonly put: (text: string) => void = writeAll.bind(null, fd),
    readonly close: () => void = () => undefined,
  ) {}

  write(text: string): void {
    try {
      this.isGone ||= !whileRead(this.put.bind(null, text));
    } catch (error) {
      this.isGone = true;
      this.failure = error as Error;
    }
  }
}

/** As ctime(3) gives it. */
function dateText(date: Date): string {
  const [weekday, month, , year] = date.toDateString().split(' ');
  return [weekday, month, String(date.getDate()).padStart(2), date.toTimeString().slice(0, 8), year].join(' ');
}

/**
 * Replaces the file's content, after first appending the new text to prove that it fits. As in perf, the file is reused
 * and not renamed: the path may name a descriptor, and `tail -f` may be following it.
 */
function overwrite(fd: number, text: string, path: string): void {
  const stats = fstatSync(fd);
  if (stats.isFile() && stats.size > 0) {
    let kept = stats.size;
    try {
      writeAll(fd, text, path);
      kept = 0;
    } finally {
      ftruncateSync(fd, kept);
    }
  }
  writeAll(fd, text, path);
}

/** Checks that a descriptor is one that we were started with, rather than one of Node's own. */
export function checkInherited(fd: number, inherited: readonly unknown[], option: string): void {
  if (fd > STANDARD_ERROR && inherited[fd] === undefined) {
    throw invalidArgument(`${option}: descriptor ${fd} is not open`, 'Open it in the shell, with a redirection.');
  }
}

function logDescriptor(fd: number, inherited: readonly unknown[]): Destination {
  checkInherited(fd, inherited, '--log-fd');
  const flags = parseInt(/^flags:\s*(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${fd}`) ?? '')?.[1] ?? '1', 8);
  if (flags & (constants.O_WRONLY | constants.O_RDWR)) return new Destination(fd);
  throw invalidArgument(`--log-fd: descriptor ${fd} is not open for writing`);
}

/** Where the counts go: standard error, so that the command keeps its standard output, a descriptor or the file `path`. */
export function openDestination(
  args: StatArguments,
  path: string | undefined,
  inherited: readonly unknown[],
): Destination {
  const logFd = args.integer('log-fd');
  if (logFd && path !== undefined) throw invalidArgument('choose one of -o and --log-fd');
  if (logFd) return logDescriptor(logFd, inherited);
  if (path === undefined || path === '-') return new Destination(STANDARD_ERROR);
  const fd = openToAppend(path);
  // JSON has no comments.
  let heading: string | undefined = args.flag('json-output') ? '' : `# started on ${dateText(new Date())}\n\n`;
  const put = (text: string): void => {
    if (heading !== undefined && !args.flag('append')) overwrite(fd, heading + text, path);
    else writeAll(fd, (heading ?? '') + text, path);
    heading = undefined;
  };
  return new Destination(fd, put, closeSync.bind(null, fd));
}
