import { closeSync, fstatSync, ftruncateSync, openSync } from 'node:fs';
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
  if (path === undefined || path === '-') return { write: writeAll.bind(null, 2), close: () => undefined };
  const fd = openFile(path);
  // JSON has no comments.
  let heading: string | undefined = args.flag('json-output') ? '' : `# started on ${dateText(new Date())}\n\n`;
  return {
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

function openFile(path: string): number {
  try {
    return openSync(path, 'a');
  } catch (error) {
    throw ioError(`write to ${path}`, error);
  }
}
