import { nativeArea } from './addon';

interface KnownCodeArea {
  /**
   * Each turn is two instructions, of which one is a branch. It fills `landmarks` with the loop's first address, the one
   * after its last, and the return addresses of the two innermost calls.
   */
  runLoop(turns: number, landmarks: BigUint64Array): void;
  /** Binds the calling thread to one CPU. Gives 0 or -errno. */
  moveThreadTo(cpu: number): number;
}

export const knownCode = (): KnownCodeArea => nativeArea('knownCode') as KnownCodeArea;
