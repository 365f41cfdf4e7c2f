import { type EventAttr, FLAG_BITS, FLAGS_OFFSET, NARROW_FIELDS, PRECISE_IP_BIT, WIDE_FIELDS } from '../system/attr';
import type { ByteReader } from './byte-reader';

/** The size of the first perf_event_attr, which a size of 0 also means. */
export const MIN_ATTR_SIZE = 64;
/** The kernel takes no attr larger than a page, and its pages are at most this large. */
export const MAX_ATTR_SIZE = 65536;

export interface StoredAttr {
  attr: EventAttr;
  /** As the recorder's perf_event_attr had it. */
  attrSize: number;
  /** All of it, with any fields that are newer than this reader. */
  attrBytes: Uint8Array;
}

/** Throws unless `size`, read at `at`, is a possible size of an attr that has `room` bytes. */
export function checkAttrSize(reader: ByteReader, at: number, size: number, room: number): void {
  const most = Math.min(room, MAX_ATTR_SIZE);
  if (size >= MIN_ATTR_SIZE && size <= most) return;
  const allowed = most < MIN_ATTR_SIZE ? `only ${most} bytes remain` : `it must be from ${MIN_ATTR_SIZE} to ${most}`;
  throw reader.fault('attr size', at, `is ${size}, but ${allowed}`);
}

/** Reads an attr of any size. Fields that are zero, or that it is too old to have, are left out. */
export function readAttr(reader: ByteReader): StoredAttr {
  const start = reader.position;
  const type = reader.u32('attr type');
  const attrSize = reader.u32('attr size') || MIN_ATTR_SIZE;
  reader.position = start;
  checkAttrSize(reader, start + 4, attrSize, reader.remaining);
  const stored = reader.part(attrSize, 'attr');
  const seek = (offset: number, size: number): boolean => (stored.position = offset) + size <= attrSize;

  const fields: Record<string, number | bigint | boolean> = {};
  for (const [name, offset] of Object.entries(WIDE_FIELDS)) {
    const value = seek(offset, 8) && stored.u64(name);
    if (value) fields[name] = value;
  }
  for (const [name, [offset, size]] of Object.entries(NARROW_FIELDS)) {
    const value = seek(offset, size) && (size === 2 ? stored.u16(name) : stored.u32(name));
    if (value) fields[name] = name === 'clockid' ? value | 0 : value;
  }
  // A big-endian compiler fills each byte of a bit field from the top.
  const flag = (bit: number): number => {
    seek(FLAGS_OFFSET + (bit >> 3), 1);
    return (stored.u8('flags') >> (stored.littleEndian ? bit & 7 : 7 - (bit & 7))) & 1;
  };
  for (const [name, bit] of Object.entries(FLAG_BITS)) if (flag(bit)) fields[name] = true;
  const [first, second] = [flag(PRECISE_IP_BIT), flag(PRECISE_IP_BIT + 1)];
  if (first || second) fields.preciseIp = stored.littleEndian ? first + 2 * second : 2 * first + second;
  return { attr: { type, config: 0n, ...fields }, attrSize, attrBytes: new Uint8Array(stored.bytes) };
}
