import { PerfError } from '../base/errors';
import { matchesGlob } from '../base/glob';
import { Tag } from '../symbols/dwarf/constants';
import { declarationOf, outerFrame, qualifiedName } from './dwarf/functions';
import { beginnings, type Statement, statementsIn } from './dwarf/statements';
import { functionsWithFile, type Instance } from './lookup';
import { doubtsOfReturn } from './return-lines';
import { type Site, siteIn } from './site';
import { MOVED_SOURCE_HINT, readSource } from './source';
import type { Point } from './syntax/point';
import type { ProbeTarget } from './target';
import type { ProbeOptions } from './types';

/** The places of one line in one instance of its function. */
export interface CodeLine {
  file: string;
  line: number;
  /** The origin for a probe point's line number: the function's first line, or 0 for a point in a file. */
  base: number;
  name: string;
  places: Statement[];
}

function codeLines(places: Statement[], base: number, name?: string): CodeLine[] {
  const [first] = places;
  return first ? [{ file: first.file, line: first.line, base, name: name ?? qualifiedName(first.frame), places }] : [];
}

/** The lines of a file that have code, or just the line `only`. */
export function linesOfFile(target: ProbeTarget, file: string, only?: number): CodeLine[] {
  const { outers, paths } = functionsWithFile(target, file);
  const wanted = (path: string, line: number): boolean => line === (only ?? line) && paths.has(path);
  return outers.flatMap((outer) => statementsIn(outer, wanted).flatMap((one) => codeLines(one, 0)));
}

/** The instances' lines that have code. `only`, relative to a function's first line, skips most of the other lines. */
export function linesOfInstances(target: ProbeTarget, instances: Instance[], only?: number): CodeLine[] {
  const frames = new Map(instances.flatMap(({ frame, name }) => (frame ? [[frame, name]] : [])));
  if (frames.size === 0) throw target.noDebugInfo(`'${String(instances[0]?.name)}'`);
  const files = new Set(Array.from(frames.keys(), (frame) => declarationOf(frame).file));
  const outers = new Set(Array.from(frames.keys(), outerFrame));
  const parts = new Set(instances.filter(({ isPart }) => isPart).map(({ frame }) => frame));
  const bases = new Set(Array.from(frames.keys(), (frame) => declarationOf(frame).line));
  const wanted = (path: string, line: number): boolean =>
    (only === undefined || bases.has(line - only)) && files.has(path);
  return [...outers].flatMap((outer) =>
    statementsIn(outer, wanted).flatMap((places) => {
      const [{ frame, file, line }] = places as [Statement];
      const { file: declaredIn, line: base } = declarationOf(frame);
      const isOwn = frames.has(frame) && file === declaredIn && line >= base + Number(parts.has(frame));
      return isOwn ? codeLines(places, base, frames.get(frame)) : [];
    }),
  );
}

function lineMatcher(
  target: ProbeTarget,
  pattern: string,
  { sourceDirectory }: ProbeOptions,
): (line: CodeLine) => boolean {
  const squeeze = (text: string): string => text.replace(/\s/g, '');
  const sources = new Map<string, string[]>();
  return ({ file, line }) => {
    const source = sources.get(file) ?? readSource(file, sourceDirectory, target.author);
    if (!source) throw new PerfError('ERR_PROBE_NO_SOURCE', `cannot read ${file}`, { hint: MOVED_SOURCE_HINT });
    sources.set(file, source);
    return matchesGlob(squeeze(pattern), squeeze(source[line - 1] ?? ''));
  };
}

function noCode({ text, line: wanted }: Point, lines: CodeLine[]): PerfError {
  const numbers = [...new Set(lines.map(({ line, base }) => line - base))].sort((a, b) => a - b);
  const around = wanted === undefined ? [] : [numbers.findLast((n) => n < wanted), numbers.find((n) => n > wanted)];
  const near = around.filter((line) => line !== undefined);
  return new PerfError('ERR_PROBE_NOT_FOUND', `no code begins at ${text}`, {
    hint: near.length > 0 ? `Try line ${near.join(' or ')}.` : '`perf-node probe -L` shows the lines that have some.',
  });
}

/** The sites of a point that has a line or a pattern: in these instances, or else in its file. */
export function lineSites(
  target: ProbeTarget,
  point: Point,
  instances: Instance[] | undefined,
  options: ProbeOptions,
): Site[] {
  const lines = (only?: number): CodeLine[] => {
    const all = instances ? linesOfInstances(target, instances, only) : linesOfFile(target, point.file ?? '', only);
    return options.inlines === false ? all.filter(({ places }) => places[0]?.frame.tag !== Tag.inlined) : all;
  };
  const { pattern } = point;
  const matching = lines(point.line).filter(
    pattern === undefined ? ({ line, base }) => line - base === point.line : lineMatcher(target, pattern, options),
  );
  if (matching.length === 0) throw noCode(point, lines());
  const found = matching.map(({ name, places }) => ({ name, ...beginnings(places) }));
  if (found.some(({ mayMissCopies }) => mayMissCopies)) {
    options.onWarning?.(
      `the code of ${point.text} is in several places, and only the first is probed: ` +
        'if the compiler copied it, as in an unrolled loop, counts will be low',
    );
  }
  for (const { chosen } of options.onWarning ? found : []) {
    const source = () => readSource(chosen[0]?.file ?? '', options.sourceDirectory, target.author);
    for (const doubt of doubtsOfReturn(target, chosen, source)) {
      options.onWarning?.(`the count of ${point.text} may be too ${doubt}. A probe on %return sees each return once`);
    }
  }
  return found
    .flatMap(({ name, chosen }) => chosen.map(({ frame, address, view }) => siteIn(frame, name, address, view)))
    .sort((a, b) => a.address - b.address);
}
