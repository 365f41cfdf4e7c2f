import { closeSync, openSync } from 'node:fs';
import { ioError } from '../../../base/errors';
import type { Arguments } from '../../arguments';
import { writeAll } from '../../output';
import type { StatOptionName } from './options';

export interface Destination {
  write(text: string): void;
  close(): void;
}

/** As ctime(3) gives it. */
function dateText(date: Date): string {
  const [weekday, month, , year] = date.toDateString().split(' ');
  return [weekday, month, String(date.getDate()).padStart(2), date.toTimeString().slice(0, 8), year].join(' ');
}

/** Where the counts go: standard error, so that the command keeps its standard output, or a file. */
export function openDestination(args: Arguments<StatOptionName>): Destination {
  const path = args.text('output');
  const fd = path === undefined || path === '-' ? 2 : openFile(path, args.flag('append') === true);
  // JSON has no comments.
  if (fd !== 2 && !args.flag('json-output')) writeAll(fd, `# started on ${dateText(new Date())}\n\n`);
  return {
    write(text) {
      writeAll(fd, text);
    },
    close() {
      if (fd !== 2) closeSync(fd);
    },
  };
}

function openFile(path: string, append: boolean): number {
  try {
    return openSync(path, append ? 'a' : 'w');
  } catch (error) {
    throw ioError(`write to ${path}`, error);
  }
}
