// Where the parts of a perf.data file go. Everything here is already encoded.
import { FEATURE_BITS, FILE_HEADER_SIZE, MAGIC, SECTION_SIZE } from '../format';
import { ByteWriter } from './byte-writer';

export interface EncodedEvent {
  attr: Uint8Array;
  ids: readonly bigint[];
}

/** Payloads by feature bit. */
export type EncodedFeatures = ReadonlyMap<number, Uint8Array>;

/** From here, the header holds the size of the data and then the seal. */
export const DATA_SIZE_OFFSET = 48;

/** Readers take one size for all attrs, so the shorter ones grow. */
export function attrsOfOneSize(attrs: readonly Uint8Array[]): Buffer[] {
  const size = Math.max(0, ...attrs.map(({ length }) => length));
  return attrs.map((attr) => {
    const grown = Buffer.concat([attr], size);
    if (attr.length < size) grown.writeUInt32LE(size, 4);
    return grown;
  });
}

/** The end of the header: an unused section, and the bitmap that says which features there are. */
export function encodeSeal(features: EncodedFeatures): Buffer {
  const bitmap = Buffer.alloc(FEATURE_BITS / 8);
  for (const bit of features.keys()) bitmap.writeUInt8(bitmap.readUInt8(bit >> 3) | (1 << (bit & 7)), bit >> 3);
  return Buffer.concat([Buffer.alloc(SECTION_SIZE), bitmap]);
}

/** All that comes before the data. With `gap`, the data starts that many bytes later. */
export function encodeFileHead(
  events: readonly EncodedEvent[],
  dataSize: number,
  features: EncodedFeatures,
  gap = 0,
): Buffer {
  const attrs = attrsOfOneSize(events.map(({ attr }) => attr));
  const ids = new ByteWriter();
  const entries = new ByteWriter();
  events.forEach((event, index) => {
    entries.bytes(attrs[index] ?? event.attr);
    entries.u64(FILE_HEADER_SIZE + ids.length).u64(event.ids.length * 8);
    for (const id of event.ids) ids.u64(id);
  });
  const entriesAt = FILE_HEADER_SIZE + ids.length;
  const head = new ByteWriter().bytes(Buffer.from(MAGIC)).u64(FILE_HEADER_SIZE);
  head.u64((attrs[0]?.length ?? 0) + SECTION_SIZE);
  head.u64(entriesAt).u64(entries.length);
  head.u64(entriesAt + entries.length + gap).u64(dataSize);
  return head.bytes(encodeSeal(features)).bytes(ids.finish()).bytes(entries.finish()).finish();
}

/** The table belongs right after the data. The payloads may go anywhere, and `payloadsAt` says where. */
export function placeFeatures(features: EncodedFeatures, payloadsAt: number): { table: Buffer; payloads: Buffer } {
  const table = new ByteWriter();
  const payloads = new ByteWriter();
  for (const [, payload] of [...features].sort(([a], [b]) => a - b)) {
    table.u64(payloadsAt + payloads.length).u64(payload.length);
    payloads.bytes(payload);
  }
  return { table: table.finish(), payloads: payloads.finish() };
}

/** All that comes after the data, which ends at `dataEnd`. `reorder` gives the table another byte order. */
export function encodeFileTail(features: EncodedFeatures, dataEnd: number, reorder = (table: Buffer) => table): Buffer {
  const { table, payloads } = placeFeatures(features, dataEnd + features.size * SECTION_SIZE);
  return Buffer.concat([reorder(table), payloads]);
}
