// Commands write through here and never touch process.stdout or process.stderr: creating those streams costs
// start-up time and makes a pipe non-blocking for every process that shares it.
//
// A message that cannot be written is dropped. A result that cannot be written is an error, unless its reader has left,
// as after `| head`: the command then goes on to its own exit status, or stops if printing was all that it had to do.
import { fstatSync, writeSync } from 'node:fs';
import { errorCode, ioError } from '../../base/errors';
import { printable } from '../../base/printable';

/** The reader has gone, as after `| head`. It ends the command quietly, with this status. */
export class OutputClosed extends Error {
  constructor(readonly status = 0) {
    super('the reader of the output has gone');
  }
}

/** Takes the place of standard output and standard error, as a pager does. */
export interface Redirection {
  print(data: string | Uint8Array): void;
  say(lines: string): void;
}

const NULL_DEVICE = 0x103;
const PSEUDO_TERMINAL_MAJOR = 136;

let redirection: Redirection | undefined;

export function redirectOutput(to: Redirection | undefined): void {
  redirection = to;
}

export function writeAll(fd: number, data: string | Uint8Array, name = 'the output'): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length;) {
    try {
      written += writeSync(fd, bytes, written);
    } catch (error) {
      const code = errorCode(error);
      if (code === 'EPIPE') throw new OutputClosed();
      if (code !== 'EAGAIN') throw ioError(`write ${name}`, error);
      // Another process made the descriptor non-blocking, and it is full.
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
    }
  }
}

/** Returns whether the reader is still there. */
export function whileRead(write: () => void): boolean {
  try {
    write();
    return true;
  } catch (error) {
    if (error instanceof OutputClosed) return false;
    throw error;
  }
}

/** Wraps library work that writes the result itself, and turns its EPIPE into OutputClosed. */
export function untilReaderLeaves<Result>(work: Promise<Result>): Promise<Result> {
  return work.catch((error: unknown) => {
    throw error instanceof Error && errorCode(error.cause) === 'EPIPE' ? new OutputClosed() : error;
  });
}

/** Like `print`, but throws OutputClosed once nobody reads. For commands whose only job is to print. */
export function printOrStop(data: string | Uint8Array): void {
  if (redirection) redirection.print(data);
  else writeAll(1, data);
}

/** Writes to standard output, adding no newline. */
export function print(data: string | Uint8Array): void {
  whileRead(() => {
    printOrStop(data);
  });
}

/** Writes to standard error as it is. */
export function writeMessage(text: string): void {
  try {
    writeAll(2, text);
  } catch {
    // There is nowhere left to report this, and the command must go on.
  }
}

export function isTerminal(fd: number): boolean {
  // node:tty loads all of node:net, which is slow, so decide from fstat where possible.
  const stats = fstatSync(fd);
  if (!stats.isCharacterDevice() || stats.rdev === NULL_DEVICE) return false;
  if (((stats.rdev >> 8) & 0xfff) === PSEUDO_TERMINAL_MAJOR) return true;
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- see above
  return (require('node:tty') as typeof import('node:tty')).isatty(fd);
}

/** Prints a line on standard error, with control characters escaped. */
export function say(message: string): void {
  const lines = `${message.split('\n').map(printable).join('\n')}\n`;
  if (redirection) redirection.say(lines);
  else writeMessage(lines);
}

/** Something the user must know to trust the result. It is one line, whatever the names in it hold. */
export function warn(message: string): void {
  say(`perf-node: warning: ${printable(message)}`);
}

/** Advice for a person: shown only when standard error is a terminal. */
export function hint(message: string): void {
  if (isTerminal(2)) say(`hint: ${message}`);
}
