import { nativeArea } from './addon';
import type { RecordTransformer } from './ring';

/** A flag in an entry of `calls`. The six bits below it mark the arguments that are paths. */
export const OPENS_FILE = 1 << 6;

interface TraceArea {
  /** See native/trace/path_reader.h. `calls` is indexed by system call number. */
  createPathReader(
    events: readonly { attr: Uint8Array; ids: BigUint64Array }[],
    settings: {
      calls: Uint8Array;
      entryIds: BigUint64Array;
      exitIds: BigUint64Array;
      /** The BPF ring buffer of src/trace/path-copier.ts. */
      copies: { fd: number; bytes: number } | undefined;
    },
    inner: RecordTransformer | undefined,
  ): RecordTransformer;
}

export function traceArea(): TraceArea {
  return nativeArea('trace') as TraceArea;
}
