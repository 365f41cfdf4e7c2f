// The headers of an ELF file, as the System V gABI lays them out: 32 or 64 bits, either byte order.
import type { ByteSource } from './regular-file';

export const ElfType = { relocatable: 1, executable: 2, shared: 3, core: 4 } as const;
export const SegmentType = { load: 1, dynamic: 2, note: 4 } as const;
export const SectionType = { symbols: 2, note: 7, noBits: 8 } as const;

export interface ElfSegment {
  type: number;
  executable: boolean;
  offset: number;
  /** Read as a signed number, which keeps kernel addresses within a double's exact range. */
  address: number;
  fileSize: number;
  memorySize: number;
  alignment: number;
}

export interface ElfSection {
  name: string;
  type: number;
  address: number;
  offset: number;
  size: number;
  alignment: number;
}

/** The most bytes that we read for one header table, string section or block of notes. */
const READ_LIMIT = 8 << 20;
const MAGIC = 0x7f454c46;

/** Reads ELF headers and never throws. Data that is truncated or over READ_LIMIT is treated as absent. */
export class ElfHeaders {
  readonly wide: boolean;
  readonly littleEndian: boolean;
  readonly type: number;
  readonly machine: number;

  private constructor(
    private readonly source: ByteSource,
    private readonly header: Buffer,
  ) {
    this.wide = header[4] === 2;
    this.littleEndian = header[5] === 1;
    this.type = this.half(header, 16);
    this.machine = this.half(header, 18);
  }

  static read(source: ByteSource): ElfHeaders | undefined {
    const header = source.read(0, 64);
    return header?.readUInt32BE(0) === MAGIC ? new ElfHeaders(source, header) : undefined;
  }

  segments(): ElfSegment[] {
    return this.table(this.long(this.header, 28, 32), this.wide ? 54 : 42, this.wide ? 56 : 32).map((row) => ({
      type: this.word(row, 0),
      executable: (this.word(row, this.wide ? 4 : 24) & 1) !== 0,
      offset: this.long(row, 4, 8),
      address: this.long(row, 8, 16),
      fileSize: this.long(row, 16, 32),
      memorySize: this.long(row, 20, 40),
      alignment: this.long(row, 28, 48),
    }));
  }

  sections(): ElfSection[] {
    const rows = this.table(this.long(this.header, 32, 40), this.wide ? 58 : 46, this.wide ? 64 : 40);
    const namesRow = rows[this.half(this.header, this.wide ? 62 : 50)];
    const names = namesRow && this.bytes(this.long(namesRow, 16, 24), this.long(namesRow, 20, 32));
    return rows.map((row) => {
      const name = names?.subarray(this.word(row, 0), this.word(row, 0) + 256);
      return {
        name: name?.toString('latin1', 0, name.indexOf(0)) ?? '',
        type: this.word(row, 4),
        address: this.long(row, 12, 16),
        offset: this.long(row, 16, 24),
        size: this.long(row, 20, 32),
        alignment: this.long(row, 32, 48),
      };
    });
  }

  bytes(offset: number, size: number): Buffer | undefined {
    return offset >= 0 && size >= 0 && size <= READ_LIMIT ? this.source.read(offset, size) : undefined;
  }

  word(bytes: Buffer, at: number): number {
    return this.littleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  }

  private half(bytes: Buffer, at: number): number {
    return this.littleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
  }

  /** Reads a field that has 4 bytes at `narrowAt` in a 32-bit file, and 8 bytes at `wideAt` in a 64-bit file. */
  private long(bytes: Buffer, narrowAt: number, wideAt: number): number {
    if (!this.wide) return this.word(bytes, narrowAt);
    return Number(this.littleEndian ? bytes.readBigInt64LE(wideAt) : bytes.readBigInt64BE(wideAt));
  }

  /** The size of a row is at `shapeAt` in the file's header, and the count follows it. */
  private table(offset: number, shapeAt: number, leastRowSize: number): Buffer[] {
    const rowSize = this.half(this.header, shapeAt);
    const count = this.half(this.header, shapeAt + 2);
    const bytes = rowSize >= leastRowSize ? this.bytes(offset, rowSize * count) : undefined;
    return bytes ? Array.from({ length: count }, (_, row) => bytes.subarray(row * rowSize, (row + 1) * rowSize)) : [];
  }
}
