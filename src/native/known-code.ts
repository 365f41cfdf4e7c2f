import { nativeArea } from './addon';

interface KnownCodeArea {
  /**
   * Runs a loop of two instructions per turn, one of them a branch. Fills `landmarks` with the loop's start and end
   * addresses, and the return addresses of the two innermost calls.
   */
  runLoop(turns: number, landmarks: BigUint64Array): void;
  /** Binds the calling thread to one CPU. Gives 0 or -errno. */
  moveThreadTo(cpu: number): number;
}

export const knownCode = (): KnownCodeArea => nativeArea('knownCode') as KnownCodeArea;
