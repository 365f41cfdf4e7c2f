import { nativeArea } from './addon';

interface RobustListArea {
  /** The address of a thread's list of robust mutexes. 0 if it has none, has exited, or may not be inspected. */
  head(tid: number): number;
}

export const robustList = (): RobustListArea => nativeArea('robustList') as RobustListArea;
