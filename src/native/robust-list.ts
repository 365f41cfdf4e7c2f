import { nativeArea } from './addon';

interface RobustListArea {
  /** Where a thread keeps its list of robust mutexes. 0 if it has none, has gone, or is not ours to ask about. */
  head(tid: number): number;
}

export const robustList = (): RobustListArea => nativeArea('robustList') as RobustListArea;
