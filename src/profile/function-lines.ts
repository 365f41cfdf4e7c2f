// The shares of the lines of JavaScript functions.
import { clipped } from '../base/printable';
import type { Attribution } from './attribution';
import type { ProfileEvent, ProfileFunction, ProfileModel } from './model';
import { ROOT } from './stack-table';

/** Periods: of the samples that are charged to a line, and of all that pass through it. */
export interface LineWeight {
  self: number;
  total: number;
}

const LONGEST_LINE = 200;

/** The period of an event in each stack of a model. */
export function periodsByStack(
  { samples, stacks }: ProfileModel,
  event: ProfileEvent,
  counts?: (row: number) => boolean,
) {
  const periods = new Float64Array(stacks.size);
  for (let row = 0; row < samples.size; row++) {
    if (samples.event[row] !== event.id || counts?.(row) === false) continue;
    const stack = samples.stack[row] ?? ROOT;
    periods[stack] = (periods[stack] ?? 0) + (samples.period[row] ?? 0);
  }
  return periods;
}

/** Sums the period under each key, which is a whole number for each frame or -1. A stack counts once for a key. */
export function totalsBy({ stacks }: ProfileModel, periods: Float64Array, keyOfFrame: Int32Array): Map<number, number> {
  const { size, parent, frame } = stacks;
  const below = periods.slice();
  const [firstChild, nextSibling] = [new Int32Array(size), new Int32Array(size)];
  for (let node = size - 1; node > ROOT; node--) {
    const above = parent[node] ?? ROOT;
    if (!below[node]) continue;
    below[above] = (below[above] ?? 0) + (below[node] ?? 0);
    nextSibling[node] = firstChild[above] ?? ROOT;
    firstChild[above] = node;
  }
  const keyCount = keyOfFrame.reduce((most, key) => Math.max(most, key + 1), 0);
  const [totals, depths] = [new Float64Array(keyCount), new Int32Array(keyCount)];
  // Depth first, counting how often each key is on the way from the root.
  for (let node = firstChild[ROOT] ?? ROOT; node !== ROOT;) {
    const key = keyOfFrame[frame[node] ?? 0] ?? -1;
    if (key >= 0 && (depths[key] = (depths[key] ?? 0) + 1) === 1) totals[key] = (totals[key] ?? 0) + (below[node] ?? 0);
    let next = firstChild[node] ?? ROOT;
    for (; next === ROOT && node !== ROOT; node = parent[node] ?? ROOT) {
      const left = keyOfFrame[frame[node] ?? 0] ?? -1;
      if (left >= 0) depths[left] = (depths[left] ?? 0) - 1;
      next = nextSibling[node] ?? ROOT;
    }
    node = next;
  }
  return new Map([...totals.entries()].filter(([, total]) => total > 0));
}

/** By the function's label, and then by line. Empty for a model that was loaded without addresses. */
export function lineWeights(model: ProfileModel, attribution: Attribution, periods: Float64Array) {
  const byFunction = new Map<string, Map<number, LineWeight & { key: number }>>();
  const weights: LineWeight[] = [];
  const keys = Int32Array.from(model.frames, ({ fn, file, line, placed }) => {
    if (!placed || line === undefined || file !== fn.file) return -1;
    const lines = byFunction.get(fn.label) ?? new Map<number, LineWeight & { key: number }>();
    const weight = lines.get(line) ?? { self: 0, total: 0, key: weights.length };
    byFunction.set(fn.label, lines.set(line, weight));
    weights[weight.key] = weight;
    return weight.key;
  });
  for (const [key, total] of totalsBy(model, periods, keys)) (weights[key] as LineWeight).total = total;
  periods.forEach((period, stack) => {
    const node = period > 0 ? attribution.chargedIn(stack) : ROOT;
    const weight = node === ROOT ? undefined : weights[keys[attribution.frameAt(node).id] ?? -1];
    if (weight) weight.self += period;
  });
  return byFunction;
}

/** Null unless the text that ran is at hand. Generated code may have megabytes in one line. */
export function lineText({ scripts }: ProfileModel, { file = '' }: ProfileFunction, line: number): string | null {
  const text = scripts.get(file)?.[line - 1];
  if (text === undefined) return null;
  return text.length > LONGEST_LINE ? `${clipped(text, LONGEST_LINE)}…` : text;
}
