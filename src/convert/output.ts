import { closeSync, write } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { errorCode, invalidArgument, ioError, throwIfAborted } from '../base/errors';
import { createWholeFile, isStream, openStream } from '../record/destination';

const writeDescriptor = promisify(write);

export interface Sink {
  /** Only a file can be written at a position. */
  readonly isFile: boolean;
  write(bytes: Uint8Array, position?: number): Promise<void>;
}

export function requireOutput(output: string | number | undefined): string | number {
  if (output !== undefined && output !== '') return output;
  throw invalidArgument('output must be a path or a descriptor');
}

/** Calls `fill` with a sink. A file is replaced only when complete, so it may be the input. A descriptor stays open. */
export async function withSink(
  output: string | number,
  signal: AbortSignal | undefined,
  fill: (sink: Sink) => Promise<void>,
): Promise<void> {
  const sinkOf = (fd: number, isFile: boolean): Sink => ({
    isFile,
    async write(bytes, position) {
      for (let done = 0; done < bytes.length;) {
        try {
          const at = position === undefined ? null : position + done;
          done += (await writeDescriptor(fd, bytes, done, bytes.length - done, at)).bytesWritten;
        } catch (error) {
          if (errorCode(error) !== 'EAGAIN') throw ioError(`write ${isFile ? output : 'the output'}`, error);
          throwIfAborted(signal, 'writing');
          await sleep(1);
        }
      }
    },
  });
  if (typeof output === 'number') return fill(sinkOf(output, false));
  if (!isStream(output)) return createWholeFile(output, (fd) => fill(sinkOf(fd, true)));
  const fd = openStream(output);
  await fill(sinkOf(fd, false)).finally(() => {
    closeSync(fd);
  });
}
