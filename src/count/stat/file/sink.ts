import { closeSync, writeSync } from 'node:fs';
import { errorCode, ioError } from '../../../base/errors';
import { ByteWriter } from '../../../perfdata/write/byte-writer';
import { GrowingFile } from '../../../perfdata/write/growing-file';
import type { EncodedEvent, EncodedFeatures } from '../../../perfdata/write/layout';
import { encodePipeHead } from '../../../perfdata/write/pipe';
import { createFile, isStream, openStream } from '../../../record/destination';

export function isPipeMode(output: string | number): boolean {
  return typeof output === 'number' || isStream(output);
}

/** A file that is complete after each `write`, or a stream in pipe mode. */
export class Sink {
  private readonly fd: number;
  private file?: GrowingFile;
  private dataSize = 0;

  constructor(private readonly output: string | number) {
    if (typeof output === 'number') this.fd = output;
    else this.fd = isStream(output) ? openStream(output) : createFile(output).fd;
  }

  begin(events: readonly (EncodedEvent & { name: string })[], features: EncodedFeatures): void {
    this.attempt(() => {
      if (isPipeMode(this.output)) this.put(encodePipeHead(events, features));
      else this.file = new GrowingFile(this.fd, events, features);
    });
  }

  write(records: Buffer): void {
    this.attempt(() => {
      if (!this.file) {
        this.put(records);
        return;
      }
      const { start, trailer, lengthAt } = this.file.checkpoint;
      this.put(Buffer.concat([records, trailer]), start + this.dataSize);
      this.dataSize += records.length;
      this.put(new ByteWriter().u64(this.dataSize).finish(), lengthAt);
    });
  }

  finish(features: EncodedFeatures): void {
    this.attempt(() => this.file?.finish(this.dataSize, features));
  }

  close(): void {
    if (typeof this.output === 'string') closeSync(this.fd);
  }

  private attempt(act: () => void): void {
    try {
      act();
    } catch (error) {
      throw ioError(`write ${typeof this.output === 'string' ? this.output : 'the output'}`, error);
    }
  }

  private put(bytes: Buffer, offset?: number): void {
    for (let done = 0; done < bytes.length;) {
      try {
        done += writeSync(this.fd, bytes, done, bytes.length - done, offset === undefined ? null : offset + done);
      } catch (error) {
        if (errorCode(error) !== 'EAGAIN') throw error;
        // The FIFO is full, so wait a millisecond for its reader.
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
      }
    }
  }
}
