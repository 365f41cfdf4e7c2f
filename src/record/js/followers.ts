// Readers of files that another process is still writing. Each gives what is new as entries of a code log.
import { fstatSync } from 'node:fs';
import { codeEntry, forgetEntry, readEntries, readLogHeader } from '../../javascript/log-format';
import { readMapLines } from '../../javascript/perf-map';
import { StoredKind } from '../../javascript/stored-names';
import { RegularFile } from '../../system/regular-file';

export abstract class Follower {
  abstract readonly kind: number;
  /** Zero while the file may grow. Then REPLACED, or the errno that stopped its writer. */
  endReason = 0;
  protected offset = 0;

  constructor(
    readonly pid: number,
    protected file: RegularFile,
  ) {}

  /** The next batch, or undefined if there is nothing new. */
  abstract next(): Buffer | undefined;

  /** Whether everything that the file held at the last `next` has been returned. */
  get caughtUp(): boolean {
    return this.offset >= this.file.size;
  }

  rewind(): void {
    this.offset = 0;
    this.endReason = 0;
  }

  close(): void {
    this.file.close();
  }

  /** The file at its present size. */
  protected current(): RegularFile {
    const grown = fstatSync(this.file.fd).size !== this.file.size;
    const reopened = grown ? RegularFile.open(`/proc/self/fd/${this.file.fd}`) : undefined;
    if (reopened) {
      this.file.close();
      this.file = reopened;
    }
    return this.file;
  }
}

export class LogFollower extends Follower {
  readonly kind = StoredKind.log;
  private length = Infinity;

  override get caughtUp(): boolean {
    return super.caughtUp || this.offset >= this.length;
  }

  next(): Buffer | undefined {
    if (this.endReason !== 0) return undefined;
    // Read the header before the size. If the header says that the log has ended, the size then covers every entry.
    const header = readLogHeader(this.file);
    if (!header) return undefined;
    this.length = header.length;
    const entries = readEntries(this.current(), (this.offset ||= header.size), header);
    this.offset += entries.length;
    if (entries.length === 0 || this.caughtUp) this.endReason = header.endReason;
    if (this.endReason > 0) return Buffer.concat([entries, forgetEntry(header.endTime)]);
    return entries.length > 0 ? entries : undefined;
  }
}

export class MapFollower extends Follower {
  readonly kind = StoredKind.map;

  next(): Buffer | undefined {
    const entries: Buffer[] = [];
    const add = (start: number, size: number, _time: number, bytes: Buffer, from: number, to: number): void => {
      entries.push(codeEntry(start, size, bytes.subarray(from, to)));
    };
    const file = this.current();
    // Some runtimes write the whole map anew.
    if (file.size < this.offset) this.offset = 0;
    const before = this.offset;
    this.offset = readMapLines(file, before, { add });
    return this.offset > before ? Buffer.concat(entries) : undefined;
  }
}
