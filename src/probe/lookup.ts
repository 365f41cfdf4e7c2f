// Finds functions by name, in the DWARF and among the symbols.
import { PerfError } from '../base/errors';
import { isGlob, matchesGlob } from '../base/glob';
import { nearest } from '../base/nearest';
import { At, Tag } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import type { CodeSymbol } from '../uprobe/code-symbols';
import { isFragment, readableName, withoutTemplateArguments, withoutTrait } from '../uprobe/function-names';
import { entryOf, functionAt, isFromGcc, isInlinedPart, outerFrame, qualifiedName } from './dwarf/functions';
import type { ProbeTarget } from './target';

/** One instance of a function. It has a frame, a symbol or both. */
export interface Instance {
  name: string;
  entry: number;
  frame?: Die;
  symbol?: CodeSymbol;
  /** The rest of a function whose first lines are another instance, which each call passes first. */
  isPart: boolean;
}

/** The longest word that any matching name, mangled or not, must hold. */
function requiredPart(pattern: string): string {
  const last = withoutTemplateArguments(pattern).split('::').at(-1) ?? '';
  const words = last.startsWith('operator') ? [] : (last.replace(/\[.*\]/, ' ').match(/\w+/g) ?? []);
  return words.reduce((longest, word) => (word.length > longest.length ? word : longest), '');
}

/** 2 for the whole name, 1 for the end of a qualified one or for a glob, 0 for no match. */
function fit(pattern: string, name: string, linkageName: string | undefined): number {
  const spellings = [name, withoutTemplateArguments(withoutTrait(name))];
  if (pattern === linkageName || spellings.includes(pattern)) return 2;
  const matches = (text: string): boolean => matchesGlob(pattern, text) || matchesGlob(`*::${pattern}`, text);
  return Number(spellings.some((text) => text.endsWith(`::${pattern}`) || (isGlob(pattern) && matches(text))));
}

const isInFile = (path: string | undefined, wanted: string): boolean =>
  path === wanted || path?.endsWith(`/${wanted.replace(/^\.\//, '')}`) === true;

export function symbolsAtEntry(target: ProbeTarget, outer: Die): CodeSymbol[] {
  return target.functions(requiredPart(outer.name ?? '')).filter(({ address }) => address === entryOf(outer));
}

function isPart(target: ProbeTarget, frame: Die): boolean {
  if (frame.tag === Tag.inlined) return isInlinedPart(frame);
  const mayBe = frame.own(At.abstractOrigin) !== undefined && isFromGcc(frame);
  return mayBe && symbolsAtEntry(target, frame).some(({ name }) => isFragment(name));
}

/** Of those with code. Each unit that compiled an inline function describes the one copy that the linker kept. */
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

type Match = Instance & { fit: number };

function describedInstances(target: ProbeTarget, pattern: string): Match[] {
  const frames = target.dwarf?.find([Tag.function, Tag.inlined], requiredPart(pattern)) ?? [];
  return keptFrames(target, frames).flatMap((frame) => {
    const name = qualifiedName(frame);
    const quality = fit(pattern, name, frame.text(At.linkageName));
    return quality > 0 ? { name, entry: entryOf(frame) ?? 0, frame, isPart: isPart(target, frame), fit: quality } : [];
  });
}

function symbolInstances(target: ProbeTarget, pattern: string): Match[] {
  return target.functions(requiredPart(pattern)).flatMap((symbol) => {
    const isNamed = symbol.name === pattern;
    const name = isNamed && !pattern.startsWith('_Z') ? pattern : readableName(symbol.name);
    const quality = isFragment(symbol.name) && !isNamed ? 0 : fit(pattern, name, symbol.name);
    return quality > 0 ? { name, entry: symbol.address, symbol, isPart: false, fit: quality } : [];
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

/** For `delete`, C++ has a second destructor, which runs the real one and then frees the memory. */
function withoutDeleters(matches: Match[]): Match[] {
  const deletes = ({ name, frame, symbol }: Match): boolean =>
    name.includes('~') && (symbol?.name ?? frame?.text(At.linkageName) ?? '').endsWith('D0Ev');
  const real = new Set(matches.filter((match) => !deletes(match)).map(({ name }) => name));
  return matches.filter((match) => !deletes(match) || !real.has(match.name));
}

/** Every instance of each function that matches. A whole name beats the end of a qualified one. */
export function findInstances(target: ProbeTarget, pattern: string, file: string | undefined): Instance[] {
  if (file !== undefined && !target.dwarf) throw target.noDebugInfo(file);
  const described = describedInstances(target, pattern);
  const entries = new Set(described.map(({ entry }) => entry));
  const suffices = described.some((match) => match.fit === 2);
  const others = (suffices ? [] : symbolInstances(target, pattern))
    .filter(({ entry }) => !entries.has(entry) && entries.add(entry))
    .map((match) => {
      // An alias has the DWARF of the function under its first name.
      const frame = frameAt(target, match.entry);
      return { ...match, frame: frame && entryOf(frame) === match.entry ? frame : undefined };
    });
  const matches = [...described, ...others].filter(
    ({ frame }) => file === undefined || isInFile(frame?.file(At.declFile), file),
  );
  if (matches.length === 0) throw notFound(target, pattern, file);
  const whole = matches.filter((match) => match.fit === 2);
  return withoutDeleters(whole.length > 0 ? whole : matches).sort((a, b) => a.entry - b.entry);
}

/** The functions, not inlined, in whose code lines of `file` may be, and the paths that it stands for. */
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
