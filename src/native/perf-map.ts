import { nativeArea } from './addon';

/** An entry is this many numbers: its start, its size, and where its name starts and ends in the text. */
export const MAP_ROW = 4;

/** The addresses from `starts[i]` to `starts[i + 1]` belong to the entry `owners[i]`, or to none if that is -1. */
export interface MapRanges {
  starts: Float64Array;
  owners: Int32Array;
}

interface PerfMapArea {
  /** The entries in lines of "START SIZE name". Other lines are skipped. */
  parse(text: Uint8Array): Float64Array;
  /** Where entries overlap, the later one wins. */
  flatten(rows: Float64Array): MapRanges;
}

export function perfMapArea(): PerfMapArea {
  return nativeArea('perfMap') as PerfMapArea;
}
