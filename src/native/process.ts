import { nativeArea } from './addon';

export interface ChildPlan {
  program: string;
  argv: readonly string[];
  environment: readonly string[];
  /** The working directory. Empty keeps ours. */
  directory: string;
  /** Element i is the descriptor of ours that becomes the child's i; -1 leaves that one alone. */
  descriptors: Int32Array;
  /** The child's soft limit on open files. 0 keeps ours. */
  descriptorLimit: number;
  measuresPeak?: boolean;
}

/** In the order of ChildStep in native/process/held_child.h. */
export const CHILD_STEPS = ['none', 'clone', 'descriptors', 'directory', 'exec'] as const;

export interface ChildOutcome {
  /** An index into CHILD_STEPS. */
  failedStep: number;
  errno: number;
  /** -1 when it did not exit by itself. */
  exitCode: number;
  signal: number;
  elapsedNs: number;
  userNs: number;
  systemNs: number;
  cpuBeforeExecNs: number;
  /** 0 when it was not measured. */
  peakBytes: number;
}

/** A process that is paused just before exec. It is cancelled if it is garbage-collected while still paused. */
export interface Child {
  /** 0 when it could not be set up; the outcome says why. */
  pid(): number;
  release(): void;
  cancel(): void;
  kill(signal: number): void;
}

interface ProcessArea {
  /** `onNews` is called with no argument once the program runs, and with the outcome when the child has ended. */
  Child: new (plan: ChildPlan, onNews: (outcome?: ChildOutcome) => void) => Child;
  /** Ends this process by the signal's default action, without a core dump. */
  dieBySignal(signal: number): void;
}

export const processArea = (): ProcessArea => nativeArea('process') as ProcessArea;
