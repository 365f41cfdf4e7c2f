import { statSync } from 'node:fs';
import { ioError, PerfError } from '../base/errors';
import { ElfHeaders, type ElfSegment, ElfType, SegmentType } from '../system/elf';
import { type ByteSource, RegularFile } from '../system/regular-file';
import { rowsUpTo, toAddress } from '../symbols/address';
import { shortageErrorOr } from '../system/shortage';
import { ELF_MACHINES } from './unwinder';

export const NoteType = { processInfo: 3, auxiliaryVector: 6, files: 0x46494c45 } as const;
export const Auxiliary = { programHeaders: 3, loaderBase: 7, executableName: 31, vdso: 33 } as const;

const NOTE_HEADER_SIZE = 12;
const LARGEST_NOTE = 64 << 20;
const MOST_NOTES = 1 << 20;
const LONGEST_PATH = 4096;

export function badCore(path: string, problem: string, hint?: string): PerfError {
  return new PerfError('ERR_CORE_FILE', `${path} ${problem}`, { hint });
}

/** The 64-bit word at `offset`, as an address; 0 where it is not all there. */
export function wordAt(bytes: Buffer | undefined, offset: number): number {
  return bytes && offset + 8 <= bytes.length ? toAddress(bytes.readBigUInt64LE(offset)) : 0;
}

function openRegular(path: string): RegularFile {
  const file = RegularFile.open(path);
  if (file) return file;
  try {
    throw shortageErrorOr(
      `read ${path}`,
      badCore(path, statSync(path).isFile() ? 'is not readable' : 'is not a regular file'),
    );
  } catch (error) {
    throw ioError(`read ${path}`, error);
  }
}

/** The memory and notes in a core file. Whatever is missing from it reads as absent. */
export class CoreFile {
  readonly machine: string;
  readonly elfMachine: number;
  /** By address. `fileSize` is what the file really holds of each. */
  readonly segments: ElfSegment[];
  readonly truncated: boolean;
  private readonly notes = new Map<number, Buffer | undefined>();

  static open(path: string): CoreFile {
    const file = openRegular(path);
    try {
      return new CoreFile(file);
    } catch (error) {
      file.close();
      throw error;
    }
  }

  private constructor(readonly file: RegularFile) {
    const elf = ElfHeaders.read(file);
    if (elf?.type !== ElfType.core) {
      throw badCore(file.path, 'is not a core file', elf ? undefined : 'If it is compressed, unpack it first.');
    }
    const machine = Object.keys(ELF_MACHINES).find((name) => ELF_MACHINES[name] === elf.machine);
    if (!machine || !elf.wide || !elf.littleEndian) throw badCore(file.path, 'is not from x86-64 or arm64');
    [this.machine, this.elfMachine] = [machine, elf.machine];

    const all = elf.segments().filter(({ offset, fileSize }) => offset >= 0 && fileSize >= 0);
    this.truncated = all.some(({ offset, fileSize }) => fileSize > 0 && offset + fileSize > file.size);
    for (const segment of all) segment.fileSize = Math.max(0, Math.min(segment.fileSize, file.size - segment.offset));
    this.segments = all.filter(({ type }) => type === SegmentType.load).sort((a, b) => a.address - b.address);
    const notes = all.find(({ type }) => type === SegmentType.note);
    if (notes) this.readNotes(notes);
  }

  note(type: number): Buffer | undefined {
    return this.notes.get(type);
  }

  /** An entry of the auxiliary vector, or 0. */
  auxiliary(key: number): number {
    const vector = this.note(NoteType.auxiliaryVector) ?? Buffer.alloc(0);
    for (let at = 0; at < vector.length; at += 16) if (wordAt(vector, at) === key) return wordAt(vector, at + 8);
    return 0;
  }

  segmentAt(address: number): ElfSegment | undefined {
    const count = rowsUpTo(address, this.segments.length, (row) => this.segments[row]?.address ?? 0);
    const segment = this.segments[count - 1];
    return segment && address < segment.address + segment.memorySize ? segment : undefined;
  }

  /** The memory from `address` to the end of its segment. */
  memoryFrom(address: number): ByteSource {
    const segment = this.segmentAt(address);
    const skipped = address - (segment?.address ?? 0);
    const size = segment ? Math.max(0, segment.fileSize - skipped) : 0;
    return {
      size,
      read: (at, length) =>
        segment && at >= 0 && at + length <= size ? this.file.read(segment.offset + skipped + at, length) : undefined,
    };
  }

  /** Up to `most` bytes of memory. */
  read(address: number, most: number): Buffer {
    const memory = this.memoryFrom(address);
    return memory.read(0, Math.min(most, memory.size)) ?? Buffer.alloc(0);
  }

  /** The C string at an address, or ''. */
  text(address: number): string {
    const bytes = this.read(address, LONGEST_PATH);
    return bytes.toString('utf8', 0, Math.max(0, bytes.indexOf(0)));
  }

  private readNotes({ offset, fileSize }: ElfSegment): void {
    const wanted: number[] = Object.values(NoteType);
    const padded = (size: number): number => Math.ceil(size / 4) * 4;
    for (let at = offset, count = 0; at < offset + fileSize && count < MOST_NOTES; count++) {
      const header = this.file.read(at, NOTE_HEADER_SIZE + 5);
      if (!header) return;
      const [size, type] = [header.readUInt32LE(4), header.readUInt32LE(8)];
      const body = at + NOTE_HEADER_SIZE + padded(header.readUInt32LE(0));
      const isOurs = header.toString('latin1', NOTE_HEADER_SIZE) === 'CORE\0' && wanted.includes(type);
      if (isOurs && size <= LARGEST_NOTE && !this.notes.has(type)) this.notes.set(type, this.file.read(body, size));
      at = body + padded(size);
    }
  }
}
