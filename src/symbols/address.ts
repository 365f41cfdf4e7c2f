// An address is a plain number that reads its 64 bits as signed. A kernel's are then negative, and like those of user
// space they lie within 2^53 of zero, where numbers are exact.

const TWO_32 = 2 ** 32;

export function joinAddress(high: number, low: number): number {
  return (high | 0) * TWO_32 + (low >>> 0);
}

export function highHalf(address: number): number {
  return Math.floor(address / TWO_32) | 0;
}

export function toAddress(value: bigint): number {
  return Number(BigInt.asIntN(64, value));
}

/** 64 bits in hex, unsigned and without a prefix. */
export function hexOfHalves(high: number, low: number): string {
  const lowText = (low >>> 0).toString(16);
  return high === 0 ? lowText : (high >>> 0).toString(16) + lowText.padStart(8, '0');
}

export function hexOfAddress(address: number): string {
  return hexOfHalves(highHalf(address), address);
}

/** How many of the first `count` rows, sorted by `startOf`, start at or below `address`. */
export function rowsUpTo(address: number, count: number, startOf: (row: number) => number): number {
  let low = 0;
  for (let high = count; low < high;) {
    const middle = (low + high) >>> 1;
    if (startOf(middle) <= address) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last of the sorted `starts` that is at or below `address`, or -1. For searches too frequent for a callback. */
export function lastRowUpTo(address: number, starts: Float64Array): number {
  let row = -1;
  for (let step = 1 << (31 - Math.clz32(starts.length | 1)); step > 0; step >>= 1)
    if (row + step < starts.length && (starts[row + step] as number) <= address) row += step;
  return row;
}
