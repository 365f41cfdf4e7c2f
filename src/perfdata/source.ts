import { close, read } from 'node:fs';
import { promisify } from 'node:util';
import { ioError, PerfError } from '../base/errors';
import { ByteReader } from './byte-reader';
import { damaged, type Place } from './faults';

export const readDescriptor = promisify(read);
const closeDescriptor = promisify(close);

/** The most that is read into memory in one piece: a header feature, or the table of events. */
const MAX_SECTION_SIZE = 256 << 20;

export interface Section {
  offset: number;
  size: number;
}

/** Where a recording's bytes come from. */
export interface Source {
  /** For messages. */
  readonly name: string;
  /** Undefined for a stream. */
  readonly size: number | undefined;
  /** When a file was last written. */
  readonly modified?: Date;
  /** How many of the first `end` bytes exist. */
  available(end: number): Promise<number>;
  /** Fills some of `into`. Gives 0 only at the end. */
  read(into: Buffer, position: number): Promise<number>;
  /** Says that nothing will be read twice from now on. */
  stopRetaining?(): void;
  close(): Promise<void>;
}

export function closedError(name: string): PerfError {
  return new PerfError('ERR_CLOSED', `${name} has been closed`);
}

const forgotten = new FinalizationRegistry((fd: number) => {
  close(fd, () => undefined);
});

export class FileSource implements Source {
  private readonly reads = new Set<Promise<unknown>>();
  private closed = false;

  constructor(
    readonly name: string,
    private readonly fd: number,
    readonly size: number,
    private readonly ownsDescriptor: boolean,
    readonly modified?: Date,
  ) {
    if (ownsDescriptor) forgotten.register(this, fd, this);
  }

  available(end: number): Promise<number> {
    return Promise.resolve(Math.min(end, this.size));
  }

  async read(into: Buffer, position: number): Promise<number> {
    if (this.closed) throw closedError(this.name);
    const reading = readDescriptor(this.fd, into, 0, into.length, position);
    this.reads.add(reading);
    try {
      return (await reading).bytesRead;
    } catch (error) {
      throw ioError(`read ${this.name}`, error);
    } finally {
      this.reads.delete(reading);
    }
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    // A queued read would otherwise land on whichever file next gets this descriptor.
    await Promise.allSettled(this.reads);
    if (forgotten.unregister(this) && this.ownsDescriptor) await closeDescriptor(this.fd);
  }
}

/** Throws unless the section lies inside the file. `declared` is where the file gives its offset and size. */
export async function checkSection(source: Source, { offset, size }: Section, declared: Place): Promise<void> {
  const claim = `is ${size} bytes at offset 0x${offset.toString(16)}`;
  if (size > MAX_SECTION_SIZE) throw damaged(declared, `${claim}, but the most allowed is ${MAX_SECTION_SIZE} bytes`);
  const end = await source.available(offset + size);
  if (size > 0 && end < offset + size) throw damaged(declared, `${claim}, but the file ends at 0x${end.toString(16)}`);
}

/** Reads a section into memory, once it has passed `checkSection`. */
export async function readSection(
  source: Source,
  section: Section,
  declared: Place,
  littleEndian: boolean,
): Promise<ByteReader> {
  await checkSection(source, section, declared);
  const bytes = Buffer.alloc(section.size);
  let filled = 0;
  while (filled < bytes.length) {
    const count = await source.read(bytes.subarray(filled), section.offset + filled);
    if (count === 0) throw damaged(declared, `is ${section.size} bytes, but the file has shrunk to hold ${filled}`);
    filled += count;
  }
  return new ByteReader(bytes, littleEndian, declared.section, section.offset);
}

export function sectionOf(reader: ByteReader, field: string): Section {
  return { offset: reader.number64(`${field} offset`), size: reader.number64(`${field} size`) };
}
