// What a page holds. Its script is written into the same file, so the two always agree.
import type { Category } from '../category';
import type { ProfileEvent, ProfileQuality } from '../model';

export interface PageFunction {
  name: string;
  /** A script with line and column, or a binary. */
  place: string;
  /** Null for a box that is no function, such as a thread's name. */
  category: Category | null;
  js: boolean;
}

/** What the page can select samples by. */
export interface PageGroup {
  recording: number;
  event: number;
  thread: number;
  wait?: string;
}

export interface PageFacts {
  title: string;
  /** The machine, the date and the like. */
  about: string[];
  /** One; or a baseline, and then the recording that is compared with it. */
  recordings: { name: string; quality: ProfileQuality; warnings: string[] }[];
  events: Pick<ProfileEvent, 'name' | 'unit' | 'offCpu'>[];
  firstEvent: number;
  threads: { title: string; isMain: boolean }[];
  functions: PageFunction[];
  groups: PageGroup[];
  nodeCount: number;
  rowCount: number;
}

/** A call tree, numbered depth first from its root 0, and rows of samples that end at its nodes. */
export interface PageColumns {
  period: Float64Array;
  count: Float64Array;
  /** The rows are in the order of their nodes, and this is how far each is from the one before. */
  step: Int32Array;
  group: Int32Array;
  /** How far before a node its parent is. That is mostly 1, which compresses well. */
  distance: Int32Array;
  fn: Int32Array;
}

/** Empty columns, as views of one buffer. */
export function columnsOf({ nodeCount: nodes, rowCount: rows }: PageFacts) {
  const buffer = new ArrayBuffer(24 * rows + 8 * nodes);
  const columns: PageColumns = {
    period: new Float64Array(buffer, 0, rows),
    count: new Float64Array(buffer, 8 * rows, rows),
    step: new Int32Array(buffer, 16 * rows, rows),
    group: new Int32Array(buffer, 20 * rows, rows),
    distance: new Int32Array(buffer, 24 * rows, nodes),
    fn: new Int32Array(buffer, 24 * rows + 4 * nodes, nodes),
  };
  return { buffer, columns };
}
