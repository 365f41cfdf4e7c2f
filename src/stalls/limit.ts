import { checkWhole, LONGEST_MS } from '../base/checks';

export const DEFAULT_STALL_MS = 100;
/** libuv's clock counts whole milliseconds, so a shorter stall could not be measured to within 10%. */
const LEAST_STALL_MS = 10;

export function checkStallMs(stallMs = DEFAULT_STALL_MS): number {
  return checkWhole('the length of a stall in milliseconds', stallMs, LEAST_STALL_MS, LONGEST_MS);
}
