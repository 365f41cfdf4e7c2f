// The stalls and the source lines that a page shows beside its graph.
import { printable } from '../../base/printable';
import { WORK } from '../attribution';
import { lineText, type LineWeight, lineWeights, periodsByStack } from '../function-lines';
import type { ProfileEvent } from '../model';
import { isProgramFrame, type StallFrame } from '../script-stacks';
import { stallsOf } from '../stalls';
import type { PageFacts, PageLine, PageStall } from './data';
import type { MergedStacks, PageSource } from './merged-stacks';

/** Limits on the source text and the stalls that a page includes. */
const MOST = { functions: 500, sampledLines: 40, stalls: 500, stallFrames: 30 };
/** Lines without samples are shown if they are this near to one that has some. */
const CONTEXT_LINES = 2;

const frameText = ({ name, file, line }: StallFrame): string =>
  printable(file === null ? name : `${name} ${file}${line === null ? '' : `:${line}`}`);

export function pageStalls({ model, attribution }: PageSource, merged: MergedStacks, stallMs: number): PageStall[] {
  const all = stallsOf(model, attribution, stallMs) ?? [];
  const longest = all.sort((a, b) => b.durationMs - a.durationMs).slice(0, MOST.stalls);
  return longest.map(({ pid, tid, startMs, durationMs, offCpuMs, waitingForCpuMs, commonStack, stacks }) => {
    // The thread may have no samples, and then its name is not known.
    const task = { id: -1, pid, tid, comm: 'node' };
    const culprit = commonStack.find(isProgramFrame)?.name;
    return {
      ...{ thread: merged.threadId(task), startMs, durationMs, blockedMs: offCpuMs - waitingForCpuMs },
      culprit: culprit && printable(culprit),
      stacks: stacks.map(({ ms, work, frames }) => ({
        ms,
        work: work === 'blocked' ? 'Blocked' : WORK[work],
        frames: frames.slice(0, MOST.stallFrames).map(frameText),
      })),
    };
  });
}

function shownLines(weights: ReadonlyMap<number, LineWeight>, firstLine: number | undefined): number[] {
  const sampled = [...weights].filter(([, { total }]) => total > 0).sort(([, a], [, b]) => b.total - a.total);
  const around = (line: number): number[] =>
    Array.from({ length: 2 * CONTEXT_LINES + 1 }, (_, step) => line - CONTEXT_LINES + step).filter(
      (near) => near === line || near >= (firstLine ?? 1),
    );
  const lines = sampled.slice(0, MOST.sampledLines).flatMap(([line]) => around(line));
  return [...new Set([...lines, firstLine ?? lines[0] ?? 1])].sort((a, b) => a - b);
}

export function pageLines(
  { model, attribution }: PageSource,
  { functionIds }: MergedStacks,
  event: ProfileEvent,
  withText: boolean,
): PageFacts['lines'][number] {
  if (!model.contents.addresses) return {};
  const isCounted = (row: number): boolean => !event.offCpu || !attribution.isIdle(model.samples.stack[row] ?? 0);
  const periods = periodsByStack(model, event, isCounted);
  const whole = periods.reduce((sum, period) => sum + period, 0);
  const share = (period = 0): number => Number((period / whole).toPrecision(3));
  const byLabel = new Map(model.functions.map((fn) => [fn.label, fn]));
  const weighed = Array.from(lineWeights(model, attribution, periods), ([label, weights]) => {
    const heaviest = [...weights.values()].reduce((most, { total }) => Math.max(most, total), 0);
    return { fn: byLabel.get(label), weights, heaviest };
  });
  const lines: Record<number, PageLine[]> = {};
  for (const { fn, weights, heaviest } of weighed.sort((a, b) => b.heaviest - a.heaviest).slice(0, MOST.functions)) {
    const id = fn && functionIds[fn.id];
    if (!fn || id === undefined || id < 0 || heaviest === 0) continue;
    lines[id] = shownLines(weights, fn.line).flatMap((line) => {
      const text = withText ? lineText(model, fn, line) : null;
      const { self, total } = weights.get(line) ?? {};
      if (text === null && !total) return [];
      return { line, text: text && printable(text.replaceAll('\t', '  ')), self: share(self), total: share(total) };
    });
  }
  return lines;
}
