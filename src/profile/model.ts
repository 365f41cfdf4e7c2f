import type { Warning } from '../base/warning';
import type { Features } from '../perfdata/features/types';
import type { Note } from '../stalls/notes';
import type { FrameKind } from '../symbols/binary';
import { SampleTable } from './sample-table';
import { StackTable } from './stack-table';

// Every text in the model is as it came: pass it through `printable`, or the escaping of your format.

export interface ProfileBinary {
  /** A path, or a name such as '[kernel.kallsyms]'. */
  readonly path: string;
  /** As a report shows it: 'libc.so.6', '[JIT] tid 1234'. */
  readonly name: string;
  readonly buildId: string | undefined;
  /** The memory of one process that holds generated code. */
  readonly generated: boolean;
}

/** Whose JavaScript it is. V8's builtins count as Node's. */
export type CodeOrigin = 'own' | 'dependency' | 'node';

export interface ProfileFunction {
  readonly id: number;
  readonly kind: FrameKind;
  /** False for the one function that stands for all the nameless code of a binary. */
  readonly named: boolean;
  /** In full: 'JS:parse /app/parser.ts:12:15', 'node::Start'. Without a name, '[libc.so.6]' or '[unknown]'. */
  readonly label: string;
  /** The label, less what only JavaScript has: 'parse'. */
  readonly name: string;
  /** Undefined for generated code, where one function serves every process that ran it. */
  readonly binary: ProfileBinary | undefined;
  /** Native code: it stands for the inlined copies. JavaScript is one function, which is this if it mostly ran inlined. */
  inlined: boolean;
  /** These four are for JavaScript: whose it is, and where it starts. */
  readonly origin?: CodeOrigin;
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
}

export interface ProfileFrame {
  readonly id: number;
  readonly fn: ProfileFunction;
  readonly binary: ProfileBinary | undefined;
  /** An offset in a file, else an address, read as signed. In a model without addresses, any one within `fn`. */
  readonly address: number;
  /** From the start of the function's code. */
  readonly offset: number;
  /** Where `fn` has no name: the address, exactly. */
  readonly hex: string | undefined;
  /** Its code lies within that of its caller. */
  readonly inlined: boolean;
  /**
   * The line of the address. Native code has it if sources were loaded. In a model without addresses, and for code
   * without lines, JavaScript has the start of its function.
   */
  readonly file: string | undefined;
  readonly line: number | undefined;
  /** For JavaScript: the line is that of the address, and not merely where the function starts. */
  readonly placed?: boolean;
}

/** A thread under one name: after an exec or a renaming it is another entry. Ids are -1 where unknown. */
export interface ProfileThread {
  readonly id: number;
  readonly pid: number;
  readonly tid: number;
  readonly comm: string;
}

export interface ProfileEvent {
  /** Its position in the model, and in the recording unless it has `parts`. */
  readonly id: number;
  /** Where kinds of core were merged, the positions in the recording of the events that it stands for. */
  readonly parts?: readonly number[];
  readonly name: string;
  /** The unit of the event's periods. */
  readonly unit: 'nanoseconds' | 'count';
  /** Its samples are waits: each starts at its time, and lasts for its period. */
  readonly offCpu: boolean;
  /** The kernel was left out. */
  readonly userOnly: boolean;
  /** Whether any of its samples was loaded with a stack. */
  hasStacks: boolean;
  samples: number;
  period: number;
}

/** What else tells samples apart: a tracepoint's text, a branch's flags, the reason for a wait. */
export type SampleDetail = Readonly<Partial<Record<string, string | number>>>;

/** Counts of samples, over all events. */
export interface ProfileQuality {
  /** The samples that were loaded. */
  samples: number;
  /** The samples that never reached the recording. */
  lost: number;
  /** The samples whose stack does not reach its thread's root. Null if no stacks were loaded. */
  cut: number | null;
  /** The samples taken in code without a name. */
  unnamed: number;
}

/** What every view of a recording is made from. It is plain data, holds no file, and only ever grows. */
export class ProfileModel {
  /** Each of these lists is indexed by id. An event may have no samples. */
  readonly events: ProfileEvent[] = [];
  readonly threads: ProfileThread[] = [];
  readonly functions: ProfileFunction[] = [];
  readonly frames: ProfileFrame[] = [];
  readonly details: SampleDetail[] = [{}];
  readonly stacks = new StackTable();
  /** With a timeline they are in time order, but for waits, which come as they end. */
  readonly samples: SampleTable;
  /** The times of the first and the last sample, in nanoseconds; 0 if samples have no time. */
  startTime = 0;
  endTime = 0;
  quality: ProfileQuality = { samples: 0, lost: 0, cut: null, unnamed: 0 };
  /** If asked for: the lines of each script whose text is known to be the one that ran. */
  readonly scripts = new Map<string, readonly string[]>();
  /** With a timeline: what the recorder saw of the event loops. */
  readonly loopNotes: Note[] = [];
  /** Each reason to doubt the profile, with its remedy. Show them with every view. */
  warnings: Warning[] = [];

  constructor(
    /** What the recording says about itself and its machine. */
    readonly features: Features,
    readonly contents: Readonly<ModelContents>,
  ) {
    this.samples = new SampleTable(contents.timeline);
  }

  frame(id: number): ProfileFrame {
    return this.frames[id] as ProfileFrame;
  }

  thread(id: number): ProfileThread {
    return this.threads[id] as ProfileThread;
  }
}

/** How much a model holds. Whatever a view can do without saves time and memory. */
export interface ModelContents {
  /** Stacks, where they were recorded. */
  stacks: boolean;
  /** A frame for each address. Otherwise one for each function, and for each address without a name. */
  addresses: boolean;
  /** A row for each sample. Otherwise memory grows only with the distinct stacks. */
  timeline: boolean;
  /** The source lines of native code, from its debug information. Needs `addresses`. */
  sources: boolean;
  /** The text of the scripts that have samples. Needs `addresses`. */
  scripts?: boolean;
  /** In place of each sample, its branches: a row with period 1 and a stack of two frames, source and target. */
  branches: boolean;
  /** The text of each tracepoint sample, as the detail 'trace'. */
  traces: boolean;
}
