import type { Frame } from '../samples/frames';
import type { JitFunction } from '../javascript/names';
import { type JitSource, WHY_NO_LINE } from '../javascript/script-sources';
import type { Listing, SourceLine, Weight } from './annotation';
import { Shares } from './shares';
import { lineText } from './source-files';

/** A longer stretch without samples is left out, except for `CONTEXT` lines at each end. */
const LONGEST_GAP = 30;
const CONTEXT = 5;

interface SampledSource {
  all: Shares<number>;
  inlined: Shares<number>;
}

/** V8 does not say where a function ends. That is usually the next line which is indented no deeper than its first. */
function likelyEnd(lines: readonly string[], first: number, lastSampled: number): number {
  const depthOf = (line: number): number => lines[line - 1]?.search(/\S/) ?? 0;
  for (let line = lastSampled; line <= Math.min(lastSampled + LONGEST_GAP, lines.length); line++)
    if (depthOf(line) >= 0 && depthOf(line) <= depthOf(first)) return line;
  return lastSampled;
}

function shownLines({ path, lines }: JitSource, sampled: number[], fn: JitFunction): number[] {
  const anchors = new Set(sampled);
  if (lines && path === fn.file && fn.line !== undefined) {
    const lastSampled = sampled.reduce((last, line) => Math.max(last, line), fn.line);
    anchors.add(fn.line).add(likelyEnd(lines, fn.line, lastSampled));
  }
  const sorted = [...anchors].sort((a, b) => a - b);
  const range = (first: number, count: number): number[] => Array.from({ length: count }, (_, step) => first + step);
  return sorted.flatMap((line, index) => {
    const before = sorted[index - 1];
    if (!lines || before === undefined) return line;
    if (line - before - 1 <= LONGEST_GAP) return range(before + 1, line - before);
    return [...range(before + 1, CONTEXT), ...range(line - CONTEXT, CONTEXT + 1)];
  });
}

/** The lines of a JavaScript function, over all of its compiled forms and the places where it was inlined. */
export function scriptListing(
  fn: JitFunction,
  frames: ReadonlyMap<Frame, readonly Weight[]>,
  wholes: readonly Weight[],
): Listing {
  const sources = new Map<JitSource, SampledSource>();
  const unplaced = new Shares<string>(wholes);
  for (const [frame, weights] of frames) {
    let depth = -1;
    for (let { outer } = frame; outer; { outer } = outer) depth--;
    const place = frame.code?.lineAt(frame.offset, depth) ?? 'no-table';
    if (typeof place === 'string') {
      unplaced.add(WHY_NO_LINE[place], weights);
      continue;
    }
    const sampled = sources.get(place.source) ?? { all: new Shares(wholes), inlined: new Shares(wholes) };
    sources.set(place.source, sampled);
    sampled.all.add(place.line, weights);
    if (place.inlined) sampled.inlined.add(place.line, weights);
  }
  const ownFirst = [...sources].sort(([a], [b]) => Number(b.path === fn.file) - Number(a.path === fn.file));
  const lines = ownFirst.flatMap(([source, { all, inlined }]) =>
    shownLines(source, all.places(), fn).map((line): SourceLine => {
      const shown = { file: source.path, line, text: lineText(source.lines, line), shares: all.at(line) };
      return inlined.has(line) ? { ...shown, inlined: inlined.at(line) } : shown;
    }),
  );
  const unread = [...sources.keys()].filter((source) => !source.lines);
  return {
    instructions: [],
    lines,
    unplaced: unplaced.places().map((reason) => ({ reason, shares: unplaced.at(reason) })),
    warnings: unread.map(({ path }) => `no source text: ${path} is neither in a source map nor on disk as it ran`),
  };
}
