// Estimates that assume nothing about the shape of the noise, only that samples are independent.

/** With its 95% confidence interval. */
export interface Estimate {
  value: number;
  low: number;
  high: number;
}

/** Fewer samples have no 95% interval of their median. */
export const MIN_SAMPLES = 6;
/** Limits the cost of a comparison, which sorts every pair of samples. */
export const MAX_SAMPLES = 1000;

const TAIL = 0.025;
const NORMAL_QUANTILE = 1.959964;
/** Up to this many samples in total, the number of orderings with each U is exact in a double. */
const EXACT_TOTAL = 60;

const at = (values: ArrayLike<number>, index: number): number => values[index] ?? NaN;

/** The median, with an interval that leaves out `outside` values at each end. */
function middle(values: Float64Array, outside: number): Estimate {
  const last = values.sort().length - 1;
  const value = (at(values, Math.floor(last / 2)) + at(values, Math.ceil(last / 2))) / 2;
  return { value, low: at(values, outside), high: at(values, last - outside) };
}

/** The largest k for which P(X <= k) is within the tail, given the weight of each X. -1 if there is none. */
function lowerQuantile(weights: readonly number[]): number {
  let room = TAIL * weights.reduce((sum, weight) => sum + weight);
  return weights.findIndex((weight) => (room -= weight) < 0) - 1;
}

/** The interval is a pair of order statistics: the number of samples below the true median is binomial. */
export function median(samples: readonly number[]): Estimate {
  const ways = [1];
  for (let k = 1; k <= samples.length; k++) ways.push(at(ways, k - 1) * ((samples.length - k + 1) / k));
  return middle(Float64Array.from(samples), lowerQuantile(ways));
}

/** The critical value of Mann and Whitney's U. */
function criticalU(n: number, m: number): number {
  if (n + m > EXACT_TOTAL) {
    return Math.floor((n * m) / 2 - 0.5 - NORMAL_QUANTILE * Math.sqrt((n * m * (n + m + 1)) / 12));
  }
  // The coefficients of the product of (1 - q^(m+i)) / (1 - q^i) count the orderings with each U.
  const ways = Array.from({ length: n * m + 1 }, (_, u): number => (u === 0 ? 1 : 0));
  for (let i = 1; i <= n; i++) {
    for (let u = n * m; u >= m + i; u--) ways[u] = at(ways, u) - at(ways, u - m - i);
    for (let u = i; u <= n * m; u++) ways[u] = at(ways, u) + at(ways, u - i);
  }
  return lowerQuantile(ways);
}

/** The Hodges-Lehmann estimate: the median of `change` over all pairs. */
function overPairs(
  before: readonly number[],
  after: readonly number[],
  change: (old: number, now: number) => number,
): Estimate {
  const changes = new Float64Array(before.length * after.length);
  let index = 0;
  for (const old of before) for (const now of after) changes[index++] = change(old, now);
  return middle(changes, criticalU(before.length, after.length));
}

/** How far `after` lies above `before`. */
export function difference(before: readonly number[], after: readonly number[]): Estimate {
  return overPairs(before, after, (old, now) => now - old);
}

/** Like `difference`, in percent. For samples from 0 up it is at least -100. Null if the median before is 0. */
export function percentChange(before: readonly number[], after: readonly number[]): Estimate | null {
  const base = median(before).value;
  // An old sample of 0 cannot be a divisor, so the median is used in its place.
  return base === 0 ? null : overPairs(before, after, (old, now) => (100 * (now - old)) / (old || base));
}
