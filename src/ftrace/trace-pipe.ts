import { closeSync, constants, openSync, readSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { setImmediate, setTimeout } from 'node:timers/promises';
import { errorCode } from '../base/errors';
import { tracefsFailure } from './instance';

/** Read in one turn of the event loop. The kernel gives a page or two at a time. */
const BATCH_BYTES = 128 * 1024;
const MOST_BYTES_OF_A_READ = 16 * 1024;
const IDLE_MS = 10;

/** Hands on the text of an instance's trace_pipe until `isOver`, and then what is left. */
export async function readTracePipe(folder: string, onText: (text: string) => void, isOver: () => boolean) {
  const path = `${folder}/trace_pipe`;
  const failing = (error: unknown): never => {
    throw tracefsFailure(`read ${path}`, error);
  };
  const buffer = Buffer.allocUnsafe(BATCH_BYTES);
  const decoder = new StringDecoder();
  let fd = -1;
  try {
    fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  } catch (error) {
    failing(error);
  }
  const readAt = (offset: number): number => {
    try {
      return readSync(fd, buffer, offset, MOST_BYTES_OF_A_READ, null);
    } catch (error) {
      return errorCode(error) === 'EAGAIN' ? 0 : failing(error);
    }
  };
  try {
    for (;;) {
      const wasOver = isOver();
      let [length, last] = [0, 1];
      while (last > 0 && length + MOST_BYTES_OF_A_READ <= BATCH_BYTES) length += last = readAt(length);
      if (length > 0) onText(decoder.write(buffer.subarray(0, length)));
      if (last === 0 && wasOver) return;
      await (last === 0 ? setTimeout(IDLE_MS) : setImmediate());
    }
  } finally {
    closeSync(fd);
  }
}
