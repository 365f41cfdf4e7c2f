// Pipe mode has no place to seek back to, so what a file keeps in its header comes first, as records.
import { PerfError } from '../../base/errors';
import { EventUpdateKind, FeatureId, MAGIC, MAX_RECORD_SIZE, PIPE_HEADER_SIZE, RecordType } from '../format';
import { ByteWriter } from './byte-writer';
import type { EncodedEvent, EncodedFeatures } from './layout';

/** Ends the features. perf 6.1 expects the first number that it does not know, and fails on any higher one. */
const END_OF_FEATURES = FeatureId.PMU_CAPS + 1;
const LARGEST_PAYLOAD = MAX_RECORD_SIZE - 32;

function writeFeatureRecord(out: ByteWriter, bit: number, payload: Uint8Array): void {
  out.record(RecordType.FEATURE, 0, () => out.u64(bit).bytes(payload));
}

/** A feature too large for a record is left out; the events' names come in records of their own anyway. */
export function encodePipeHead(
  events: readonly (EncodedEvent & { name: string })[],
  features: EncodedFeatures,
): Buffer {
  const out = new ByteWriter().bytes(Buffer.from(MAGIC)).u64(PIPE_HEADER_SIZE);
  for (const { attr, ids, name } of events) {
    if (attr.length + ids.length * 8 > LARGEST_PAYLOAD) {
      throw new PerfError('ERR_TOO_LARGE', `${name} has ${ids.length} descriptors, too many for pipe mode`, {
        hint: 'Record to a file, or choose fewer threads or CPUs.',
      });
    }
    out.record(RecordType.ATTR, 0, () => {
      out.bytes(attr);
      for (const id of ids) out.u64(id);
    });
  }
  for (const [bit, payload] of [...features].sort(([a], [b]) => a - b)) {
    if (bit !== FeatureId.TRACING_DATA && payload.length <= LARGEST_PAYLOAD) writeFeatureRecord(out, bit, payload);
  }
  writeFeatureRecord(out, END_OF_FEATURES, new Uint8Array());

  const tracing = features.get(FeatureId.TRACING_DATA);
  if (tracing) {
    // The payload follows the record, outside its size.
    const padded = Buffer.concat([tracing], Math.ceil(tracing.length / 8) * 8);
    out.record(RecordType.TRACING_DATA, 0, () => out.u32(padded.length), 4).bytes(padded);
  }
  for (const { ids, name } of events) {
    const [id] = ids;
    if (id !== undefined)
      out.record(RecordType.EVENT_UPDATE, 0, () => out.u64(EventUpdateKind.name).u64(id).text(name));
  }
  return out.finish();
}
