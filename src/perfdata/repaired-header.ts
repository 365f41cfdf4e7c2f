// The header of a repaired file. The writer's is little-endian, but outside the attrs and the features' contents it is
// all 64-bit words, so swapping each of them gives the big-endian one.
import { EventType } from '../system/attr';
import type { RecordedEvent } from './event-table';
import { FEATURE_BITS, FeatureId, TRACING_MAGIC, UNFINISHED_FEATURE } from './format';
import type { Recording } from './recording';
import type { Section } from './source';
import { ByteWriter } from './write/byte-writer';
import { type EncodedFeatures, encodeFileHead, encodeFileTail } from './write/layout';

/** perf refuses a file whose attrs are larger than its own, and this is the size in perf 6.1. */
const PORTABLE_ATTR_SIZE = 128;
/** These would no longer be true of the new file. */
const STALE_FEATURES = [FeatureId.COMPRESSED, FeatureId.DIR_FORMAT, FeatureId.AUXTRACE, UNFINISHED_FEATURE];

/** perf has no use for the layout of ftrace's pages, but insists on one. */
const PAGE_LAYOUT = [
  '\tfield: u64 timestamp;\toffset:0;\tsize:8;\tsigned:0;\n',
  '\tfield: local_t commit;\toffset:8;\tsize:8;\tsigned:1;\n',
  '\tfield: int overwrite;\toffset:8;\tsize:1;\tsigned:1;\n',
  '\tfield: char data;\toffset:16;\tsize:4080;\tsigned:0;\n',
].join('');

function inOrderOf({ header }: Recording, words: Buffer): Buffer {
  return header.littleEndian ? words : words.swap64();
}

/** An attr is cut short only if that loses nothing. */
function neededSize({ attrBytes }: RecordedEvent): number {
  const used = attrBytes.findLastIndex((byte) => byte !== 0) + 1;
  return Math.max(PORTABLE_ATTR_SIZE, Math.ceil(used / 8) * 8);
}

/** The events, with attrs of one size in the recording's byte order. */
export function portableEvents(recording: Recording): { name: string; attr: Buffer; ids: bigint[] }[] {
  const size = recording.events.reduce((most, event) => Math.max(most, neededSize(event)), 0);
  return recording.events.map(({ name, attrBytes, ids }) => {
    const attr = Buffer.concat([attrBytes], size);
    new DataView(attr.buffer, attr.byteOffset).setUint32(4, size, recording.header.littleEndian);
    return { name, attr, ids };
  });
}

export function repairedHead(recording: Recording, dataSize: number, features: EncodedFeatures): Buffer {
  // Swapped here so that swapping the whole head puts it back.
  const events = portableEvents(recording).map(({ attr, ids }) => ({ attr: inOrderOf(recording, attr), ids }));
  return inOrderOf(recording, encodeFileHead(events, dataSize, features));
}

export function repairedTail(recording: Recording, features: EncodedFeatures, dataEnd: number): Buffer {
  return encodeFileTail(features, dataEnd, (table) => inOrderOf(recording, table));
}

/** perf opens no file with a tracepoint that lacks a format. These have a name made from the id, and no fields. */
function blankTracingData(tracepoints: readonly RecordedEvent[]): Buffer {
  const out = new ByteWriter().bytes(Buffer.from(TRACING_MAGIC, 'latin1')).text('0.5').u8(0).u8(8).u32(4096);
  const page = Buffer.from(PAGE_LAYOUT);
  out.text('header_page').u64(page.length).bytes(page);
  out.text('header_event').u64(0).u32(0).u32(1).text('unknown');
  out.list([...new Set(tracepoints.map(({ attr }) => attr.config))], (id) => {
    const common = '\tfield:unsigned short common_type;\toffset:0;\tsize:2;\tsigned:0;';
    const format = Buffer.from(`name: id_${id}\nID: ${id}\nformat:\n${common}\n\n\nprint fmt: ""\n`);
    out.u64(format.length).bytes(format);
  });
  return out.u32(0).u32(0).finish();
}

/** The recording's sound features, with those that describe the layout of the data made anew. */
export async function repairedFeatures(recording: Recording, auxtrace: readonly Section[]): Promise<EncodedFeatures> {
  const features = new Map<number, Uint8Array>();
  let room = recording.source.size ?? Infinity;
  for (const id of recording.header.featureIds.toSorted((a, b) => a - b)) {
    const bytes = STALE_FEATURES.includes(id) || id >= FEATURE_BITS ? undefined : await recording.featureBytes(id);
    // Sections that overlap could otherwise make the new file many times the size of the old.
    if (!bytes || bytes.length > room) continue;
    features.set(id, bytes);
    room -= bytes.length;
  }
  // Its layout depends on the number of CPUs.
  if (!features.has(FeatureId.NRCPUS)) features.delete(FeatureId.CPU_TOPOLOGY);
  if (auxtrace.length > 0) {
    const index = new ByteWriter().u64(auxtrace.length);
    for (const { offset, size } of auxtrace) index.u64(offset).u64(size);
    features.set(FeatureId.AUXTRACE, inOrderOf(recording, index.finish()));
  }
  const tracepoints = recording.events.filter(
    ({ attr }) => attr.type === EventType.tracepoint && attr.config < 2 ** 31,
  );
  if (tracepoints.length > 0 && !features.has(FeatureId.TRACING_DATA))
    features.set(FeatureId.TRACING_DATA, blankTracingData(tracepoints));
  return features;
}
