import { nativeArea } from './addon';
import type { RecordTransformer } from './ring';

/** In an entry of `calls`, after one bit for each argument that is a path. */
export const OPENS_FILE = 1 << 6;

interface TraceArea {
  /** native/trace/path_reader.h describes it. `calls` goes by the number of a system call. */
  createPathReader(
    events: readonly { attr: Uint8Array; ids: BigUint64Array }[],
    settings: { calls: Uint8Array; entryIds: BigUint64Array; exitIds: BigUint64Array },
    inner: RecordTransformer | undefined,
  ): RecordTransformer;
}

export function traceArea(): TraceArea {
  return nativeArea('trace') as TraceArea;
}
