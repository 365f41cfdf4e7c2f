import { closeSync, constants, fstatSync, ftruncateSync } from 'node:fs';
import { invalidArgument } from '../../../base/errors';
import { openToAppend } from '../../../record/destination';
import { readKernelFile } from '../../../system/files';
import { writeAll } from '../../io/output';
import type { StatArguments } from './options';

export const STANDARD_ERROR = 2;

export interface Destination {
  fd: number;
  write(text: string): void;
  close(): void;
}

/** As ctime(3) gives it. */
function dateText(date: Date): string {
  const [weekday, month, , year] = date.toDateString().split(' ');
  return [weekday, month, String(date.getDate()).padStart(2), date.toTimeString().slice(0, 8), year].join(' ');
}

const to = (fd: number): Destination => ({ fd, write: writeAll.bind(null, fd), close: () => undefined });

/** Checks that a descriptor is one that we were started with, rather than one of Node's own. */
export function checkInherited(fd: number, inherited: readonly unknown[], option: string): void {
  if (fd > STANDARD_ERROR && inherited[fd] === undefined) {
    throw invalidArgument(`${option}: descriptor ${fd} is not open`, 'Open it in the shell, with a redirection.');
  }
}

function logDescriptor(fd: number, inherited: readonly unknown[]): Destination {
  checkInherited(fd, inherited, '--log-fd');
  const flags = parseInt(/^flags:\s*(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${fd}`) ?? '')?.[1] ?? '1', 8);
  if (flags & (constants.O_WRONLY | constants.O_RDWR)) return to(fd);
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
  if (path === undefined || path === '-') return to(STANDARD_ERROR);
  const fd = openToAppend(path);
  // JSON has no comments.
  let heading: string | undefined = args.flag('json-output') ? '' : `# started on ${dateText(new Date())}\n\n`;
  return {
    fd,
    write(text) {
      // Earlier results go only now that there are new ones.
      if (heading !== undefined && !args.flag('append') && fstatSync(fd).isFile()) ftruncateSync(fd);
      writeAll(fd, (heading ?? '') + text);
      heading = undefined;
    },
    close() {
      closeSync(fd);
    },
  };
}
