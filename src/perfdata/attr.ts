import { decodeAttr, type EventAttr } from '../system/attr';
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

/** Reads an attr of any size. */
export function readAttr(reader: ByteReader): StoredAttr {
  const start = reader.position;
  reader.u32('attr type');
  const attrSize = reader.u32('attr size') || MIN_ATTR_SIZE;
  reader.position = start;
  checkAttrSize(reader, start + 4, attrSize, reader.remaining);
  const attrBytes = new Uint8Array(reader.part(attrSize, 'attr').bytes);
  return { attr: decodeAttr(attrBytes, reader.littleEndian), attrSize, attrBytes };
}
