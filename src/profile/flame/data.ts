// What a page holds. Its script is written into the same file, so the two always agree.
import type { Category } from '../category';
import type { ProfileEvent, ProfileQuality } from '../model';
import type { Role } from '../roles';

/** 'gc' and 'engine' are for the frames that replace V8's work when only JavaScript is shown. */
export type PageCategory = Category | 'gc' | 'engine';

export interface PageFunction {
  name: string;
  /** A script with line and column, or a binary. */
  place: string;
  /** Both are null for a box that is not a function, such as a thread's name. */
  category: PageCategory | null;
  role: Role | null;
}

/** What the page can select samples by. */
export interface PageGroup {
  recording: number;
  event: number;
  thread: number;
  /** 'blocked', 'preempted' or 'idle'. */
  wait?: string;
  collects?: true;
}

export interface PageThread {
  title: string;
  isMain: boolean;
  runsScripts: boolean;
}

/** Shares are of an event over the whole recording. */
export interface PageLine {
  line: number;
  text: string | null;
  self: number;
  total: number;
}

export interface PageStall {
  thread: number;
  startMs: number;
  durationMs: number;
  blockedMs: number;
  /** The program's innermost function, if one stands out. */
  culprit?: string;
  /** Frames are texts, innermost first. */
  stacks: { ms: number; work: string; frames: string[] }[];
}

export interface PageFacts {
  title: string;
  /** The machine, the date and the like. */
  about: string[];
  /** One; or a baseline, and then the recording that is compared with it. */
  recordings: { name: string; quality: ProfileQuality; warnings: string[] }[];
  events: Pick<ProfileEvent, 'name' | 'unit' | 'offCpu'>[];
  firstEvent: number;
  threads: PageThread[];
  functions: PageFunction[];
  groups: PageGroup[];
  /** By event, and then by function. */
  lines: Partial<Record<number, PageLine[]>>[];
  /** Absent where samples have no times, and in a comparison. */
  axis?: { durationMs: number; slotMs: number; stalls: PageStall[] };
  nodeCount: number;
  rowCount: number;
}

/** A call tree, numbered depth first from its root 0, and rows of samples that end at its nodes. */
export interface PageColumns {
  period: Float64Array;
  count: Uint32Array;
  /** Rows are sorted by node. This is the row's node minus the previous row's node. */
  step: Int32Array;
  group: Int32Array;
  /** A node's number minus its parent's. That is usually 1, which compresses well. */
  distance: Int32Array;
  fn: Int32Array;
  /** When a row's sample was taken or its wait began, in units of `slotMs`. */
  slot: Uint16Array;
}

/** Empty columns, as views of one buffer. */
export function columnsOf({ nodeCount: nodes, rowCount: rows }: PageFacts) {
  const buffer = new ArrayBuffer(22 * rows + 8 * nodes);
  const columns: PageColumns = {
    period: new Float64Array(buffer, 0, rows),
    count: new Uint32Array(buffer, 8 * rows, rows),
    step: new Int32Array(buffer, 12 * rows, rows),
    group: new Int32Array(buffer, 16 * rows, rows),
    distance: new Int32Array(buffer, 20 * rows, nodes),
    fn: new Int32Array(buffer, 20 * rows + 4 * nodes, nodes),
    slot: new Uint16Array(buffer, 20 * rows + 8 * nodes, rows),
  };
  return { buffer, columns };
}
