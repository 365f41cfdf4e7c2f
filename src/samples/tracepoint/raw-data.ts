import type { TracepointField } from '../../perfdata/tracing/types';

/** An integer beyond 2^53 is a string in hex, as in '0xffff8a0d40c18000'. Null lies beyond the end of the data. */
export type FieldValue = number | string | (number | string)[] | null;

export function textUpToNul(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytes.toString('utf8', 0, end < 0 ? undefined : end);
}

function plain(value: bigint): number | string {
  return Number.isSafeInteger(Number(value)) ? Number(value) : `0x${BigInt.asUintN(64, value).toString(16)}`;
}

/** The raw data of one sample of a tracepoint. */
export class RawData {
  constructor(
    private readonly bytes: Buffer,
    readonly littleEndian: boolean,
  ) {}

  /** Undefined where it is not all within `bytes`. */
  integerIn(bytes: Buffer, at: number, size: number, signed: boolean): bigint | undefined {
    if (!(at >= 0 && size > 0 && at + size <= bytes.length) || (size > 6 && size !== 8)) return undefined;
    const value =
      size === 8
        ? bytes[this.littleEndian ? 'readBigUInt64LE' : 'readBigUInt64BE'](at)
        : BigInt(bytes[this.littleEndian ? 'readUIntLE' : 'readUIntBE'](at, size));
    return signed ? BigInt.asIntN(size * 8, value) : value;
  }

  /** An integer for a scalar, else the bytes. Undefined where the data ends first. */
  read({ layout, offset, size, signed }: TracepointField): bigint | Buffer | undefined {
    if (layout === 'scalar') return this.integerIn(this.bytes, offset, size, signed) ?? this.part(offset, size);
    if (layout === 'array') return this.part(offset, size || this.bytes.length - offset);
    const place = this.integerIn(this.bytes, offset, 4, false);
    if (place === undefined) return undefined;
    return this.part(Number(place & 0xffffn) + (layout === 'relative' ? offset + size : 0), Number(place >> 16n));
  }

  elements(bytes: Buffer, size: number, signed: boolean): bigint[] {
    const step = [2, 4, 8].includes(size) ? size : 1;
    const length = Math.floor(bytes.length / step);
    return Array.from({ length }, (_, index) => this.integerIn(bytes, index * step, step, signed) ?? 0n);
  }

  value(field: TracepointField): FieldValue {
    const value = this.read(field);
    if (value === undefined) return null;
    if (typeof value === 'bigint') return plain(value);
    return field.isString ? textUpToNul(value) : this.elements(value, field.elementSize, field.signed).map(plain);
  }

  private part(at: number, size: number): Buffer | undefined {
    return size >= 0 && at + size <= this.bytes.length ? this.bytes.subarray(at, at + size) : undefined;
  }
}
