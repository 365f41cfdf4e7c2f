import { CallchainContext } from './format';
import type { SampleView } from './sample-view';

/** Where in `view` each address of its callchain is, leaf first and without the markers. */
export function callchainPositions(view: SampleView): number[] {
  const positions: number[] = [];
  for (let index = 0; view.callchainAt >= 0 && index < view.callchainLength; index++) {
    const at = view.callchainAt + 8 * index;
    const low = view.lo(at) | 0;
    if ((view.hi(at) | 0) !== -1 || low >= 0 || low < CallchainContext.lowest) positions.push(at);
    // What follows this one is a cookie.
    else if (low === CallchainContext.userDeferred) break;
  }
  return positions;
}
