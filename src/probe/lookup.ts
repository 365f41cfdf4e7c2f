// Finds functions by name, in the DWARF and among the symbols.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { At, Tag } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import type { CodeSymbol } from '../uprobe/code-symbols';
import { bestFits, type Fit, fitOf, isFragment, readableName, searchWord } from '../uprobe/function-names';
import { entryOf, functionAt, isFromGcc, isInlinedPart, outerFrame, qualifiedName } from './dwarf/functions';
import type { ProbeTarget } from './target';

/** One instance of a function. It has a frame, a symbol or both. */
export interface Instance {
  name: string;
  entry: number;
  frame?: Die;
  symbol?: CodeSymbol;
  /** The rest of a split function. Every call first passes through another instance, which has the first lines. */
  isPart: boolean;
}

const isInFile = (path: string | undefined, wanted: string): boolean =>
  path === wanted || path?.endsWith(`/${wanted.replace(/^\.\//, '')}`) === true;

export function symbolsAtEntry(target: ProbeTarget, outer: Die): CodeSymbol[] {
  return target.functions(searchWord(outer.name ?? '')).filter(({ address }) => address === entryOf(outer));
}

function isPart(target: ProbeTarget, frame: Die): boolean {
  if (frame.tag === Tag.inlined) return isInlinedPart(frame);
  const mayBe = frame.own(At.abstractOrigin) !== undefined && isFromGcc(frame);
  return mayBe && symbolsAtEntry(target, frame).some(({ name }) => isFragment(name));
}

/** The frames that have code, without duplicates: many units describe the one linked copy of an inline function. */
function keptFrames(target: ProbeTarget, frames: Die[]): Die[] {
  const describers = new Map<number, Die>();
  return frames.filter((frame) => {
    const outer = entryOf(frame) === undefined ? undefined : outerFrame(frame);
    const entry = outer && entryOf(outer);
    if (!outer || entry === undefined || !target.isCode(entry)) return false;
    if (!describers.has(entry)) describers.set(entry, outer);
    return describers.get(entry) === outer;
  });
}

type Match = Instance & { fit: Fit };

function describedInstances(target: ProbeTarget, pattern: string): Match[] {
  const frames = target.dwarf?.find([Tag.function, Tag.inlined], searchWord(pattern)) ?? [];
  return keptFrames(target, frames).flatMap((frame) => {
    const name = qualifiedName(frame);
    const fit = fitOf(pattern, frame.text(At.linkageName), name);
    return fit ? { name, entry: entryOf(frame) ?? 0, frame, isPart: isPart(target, frame), fit } : [];
  });
}

function symbolInstances(target: ProbeTarget, pattern: string): Match[] {
  return target.functions(searchWord(pattern)).flatMap((symbol) => {
    const isNamed = symbol.name === pattern;
    const name = isNamed && !pattern.startsWith('_Z') ? pattern : readableName(symbol.name);
    const fit = isFragment(symbol.name) && !isNamed ? undefined : fitOf(pattern, symbol.name, name);
    return fit ? { name, entry: symbol.address, symbol, isPart: false, fit } : [];
  });
}

export function frameAt({ dwarf }: ProbeTarget, address: number): Die | undefined {
  return dwarf && functionAt(dwarf, address);
}

function notFound(target: ProbeTarget, pattern: string, file: string | undefined): PerfError {
  const names = file === undefined ? target.functions('').map(({ name }) => name) : [];
  const close = nearest(pattern, names);
  const listing = target.isKernel
    ? 'To probe a program, give it with -x.'
    : '`perf-node probe -F` lists the functions.';
  const where = file === undefined ? '' : ` in ${file}`;
  return new PerfError('ERR_PROBE_NOT_FOUND', `${target.name} has no function '${pattern}'${where}`, {
    hint: close ? `Did you mean '${close}'?` : listing,
  });
}

/** Drops C++'s deleting destructors. Each calls the real destructor, so probing both would count twice. */
function withoutDeleters(matches: Match[]): Match[] {
  const deletes = ({ name, frame, symbol }: Match): boolean =>
    name.includes('~') && (symbol?.name ?? frame?.text(At.linkageName) ?? '').endsWith('D0Ev');
  const real = new Set(matches.filter((match) => !deletes(match)).map(({ name }) => name));
  return matches.filter((match) => !deletes(match) || !real.has(match.name));
}

/** Every instance of each function that matches. */
export function findInstances(target: ProbeTarget, pattern: string, file: string | undefined): Instance[] {
  if (file !== undefined && !target.dwarf) throw target.noDebugInfo(file);
  const described = describedInstances(target, pattern);
  const entries = new Set(described.map(({ entry }) => entry));
  const suffices = described.some((match) => match.fit === 'whole');
  const others = (suffices ? [] : symbolInstances(target, pattern))
    .filter(({ entry }) => !entries.has(entry) && entries.add(entry))
    .map((match) => {
      // An alias is not in DWARF under its own name, so find the function by address.
      const frame = frameAt(target, match.entry);
      return { ...match, frame: frame && entryOf(frame) === match.entry ? frame : undefined };
    });
  const matches = [...described, ...others].filter(
    ({ frame }) => file === undefined || isInFile(frame?.file(At.declFile), file),
  );
  if (matches.length === 0) throw notFound(target, pattern, file);
  return withoutDeleters(bestFits(matches)).sort((a, b) => a.entry - b.entry);
}

/** The non-inlined functions that may contain lines of `file`, and the full paths that `file` matches. */
export function functionsWithFile(target: ProbeTarget, file: string): { outers: Die[]; paths: Set<string> } {
  const { dwarf } = target;
  if (!dwarf) throw target.noDebugInfo(file);
  const paths = new Set<string>();
  const frames = dwarf.units().flatMap((unit) => {
    const own = unit.files.filter((path) => isInFile(path, file));
    for (const path of own) paths.add(path);
    return own.length > 0 ? dwarf.find([Tag.function], '', unit) : [];
  });
  if (paths.size > 0) return { outers: keptFrames(target, frames), paths };
  throw new PerfError('ERR_PROBE_NOT_FOUND', `no code with debug information in ${target.name} comes from '${file}'`);
}
