// Chooses the symbol for a uprobe. It is an error if a single probe would miss some of the calls.
import { isGlob } from '../base/glob';
import { nearest } from '../base/nearest';
import { printable } from '../base/printable';
import type { Uprobe } from '../events/spec';
import { errorAt, quote } from '../events/token';
import { At, Tag } from '../symbols/dwarf/constants';
import type { ElfFiles } from '../symbols/elf-file';
import { type CodeSymbol, elfSymbols, openSymbols } from './code-symbols';
import { bestFits, fitOf, fullName, isFragment, readableName, searchWord } from './function-names';

const MOST_LISTED = 8;

type Binary = ElfFiles & ReturnType<typeof openSymbols>;

const functionsOf = (binary: Binary, word: string): CodeSymbol[] =>
  elfSymbols(binary, binary.native, word).filter(({ kind }) => kind === 'function' || kind === 'indirect');

const isNamed = (symbol: string, written: string): boolean => fitOf(written, symbol) === 'whole';

/** Counts the places where a wanted function was inlined, according to the debug information. */
function countInlined({ dwarf }: Binary, word: string, isWanted: (name: string) => boolean): number {
  const names = dwarf?.find([Tag.inlined], word).map((call) => call.text(At.linkageName) ?? call.name ?? '') ?? [];
  // DWARF has only the plain name of a C++ function that is local to its file.
  const wanted = new Set([...new Set(names)].filter((name) => name === word || isWanted(name)));
  return names.filter((name) => wanted.has(name)).length;
}

const places = (count: number): string => `${count} ${count === 1 ? 'place' : 'places'}`;

function unknown(files: Binary, { file, name }: Uprobe, word: string): Error {
  const inlined = countInlined(files, word, (other) => fitOf(name.text, other) !== undefined);
  if (inlined > 0) {
    const problem = `${quote(name)} is never called: the compiler inlined it, in ${places(inlined)}`;
    const hint = '`perf-node probe --add` probes each of them. Or build it with __attribute__((noinline)).';
    return errorAt(name, 'ERR_EVENT_INLINED', problem, hint);
  }
  const symbols = functionsOf(files, '');
  const similar = symbols.filter((symbol) => symbol.name.includes(word)).map((symbol) => readableName(symbol.name));
  const close =
    similar.find((other) => other.endsWith(`::${word}`)) ??
    nearest(name.text, [...similar, ...symbols.map((symbol) => symbol.name)]);
  let hint = 'Without debug information (-g), a function that was inlined everywhere looks the same.';
  if (files.debug ?? files.main.has('.debug_info'))
    hint = 'A function of a library is probed in the file of that library.';
  else if (!files.main.has('.symtab'))
    hint = 'The file is stripped, so only what it exports has a name. Install its debug file.';
  if (close && close !== name.text) hint = `Did you mean '${printable(close)}'?`;
  return errorAt(name, 'ERR_EVENT_UNKNOWN', `${quote(file)} defines no function ${quote(name)}`, hint);
}

function ambiguous({ name }: Uprobe, symbols: readonly CodeSymbol[]): Error {
  const lines = symbols.map(({ address, name }) => `  0x${address.toString(16)}  ${printable(fullName(name))}`);
  const more = lines.length > MOST_LISTED ? [`  and ${lines.length - MOST_LISTED} more`] : [];
  const hint = ['Write the address of one, or its name as it stands here:', ...lines.slice(0, MOST_LISTED), ...more];
  return errorAt(name, 'ERR_EVENT_AMBIGUOUS', `${quote(name)} names ${symbols.length} functions`, hint.join('\n'));
}

function symbolsFor(files: Binary, { name: { text }, offset }: Uprobe, word: string): CodeSymbol[] {
  const symbols = functionsOf(files, word);
  if (isAddress(text)) return symbols.filter(({ address }) => address === Number(text));
  const exact = symbols.filter(({ name }) => name === text || fullName(name) === text);
  const fits = symbols.map((symbol) => ({
    symbol,
    fit: isFragment(symbol.name) ? undefined : fitOf(text, symbol.name),
  }));
  // The star in `operator*` or `f<char*>` is not a wildcard. As one, it could silently match another function.
  const mayBeGlob = !/[(<]|\boperator\b/.test(text);
  const best = bestFits(fits).filter(
    ({ fit }) => fit === 'whole' || (exact.length === 0 && (fit === 'end' || mayBeGlob)),
  );
  const named = best.map(({ symbol }) => symbol);
  // An offset refers to one specific body, so ignore the compiler's clones of the function.
  return exact.length > 0 && (offset !== undefined || named.length === 0) ? exact : named;
}

const isAddress = (text: string): boolean => /^0x[\da-f]+$/i.test(text);

function choose(files: Binary, uprobe: Uprobe): CodeSymbol {
  const { name, offset } = uprobe;
  const word = isAddress(name.text) ? '' : searchWord(name.text);
  const matches = symbolsFor(files, uprobe, word);
  const symbols = [...new Map(matches.map((symbol) => [symbol.address, symbol])).values()];
  const [symbol] = symbols.sort((a, b) => a.address - b.address);
  if (!symbol && isAddress(name.text)) throw errorAt(name, 'ERR_EVENT_UNKNOWN', `no function starts at ${name.text}`);
  if (!symbol) throw unknown(files, uprobe, word);
  if (symbols.length > 1) throw ambiguous(uprobe, symbols);
  if (isAddress(name.text)) return symbol;
  if (symbol.kind === 'indirect') {
    const problem = `${quote(name)} is an IFUNC: its code runs once, to choose the function that gets the calls`;
    throw errorAt(name, 'ERR_EVENT_INDIRECT', problem, 'Probe the one that is chosen, which a profile shows.');
  }
  if (offset !== undefined) return symbol;

  const isMeant = (other: string): boolean =>
    isNamed(other, name.text) || matches.some((alias) => isNamed(alias.name, other));
  // After a glob, `word` is only a part of the function's name.
  const inlined = countInlined(files, isGlob(name.text) ? searchWord(readableName(symbol.name)) : word, isMeant);
  if (inlined === 0) return symbol;
  const problem = `a probe would miss calls of ${quote(name)}: the compiler also inlined it, in ${places(inlined)}`;
  const hint = 'Add +0 to its name to count only the real calls. `perf-node probe --add` probes them all.';
  throw errorAt(name, 'ERR_EVENT_INLINED', problem, hint);
}

export function chooseFunction(files: ElfFiles, uprobe: Uprobe): CodeSymbol {
  const binary = { ...files, ...openSymbols(files) };
  try {
    return choose(binary, uprobe);
  } finally {
    binary.native.close();
  }
}
