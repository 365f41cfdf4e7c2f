import { groupBy } from '../base/group-by';
import type { Instruction, Listing, SourceLine, Weight } from './annotation';
import { Shares } from './shares';
import { lineText, type SourceFiles } from './source-files';

/** The longest stretch without code that is shown between two lines of one function. */
const LONGEST_GAP = 6;
const MOST_FILES_NAMED = 3;

type Place = NonNullable<Instruction['source']>;

/** The lines that have code, and the short gaps between them, in order. */
function lineNumbers(places: readonly Place[]): number[] {
  const owners = new Map(places.map((place) => [place.line, place.function]));
  const withCode = [...owners.keys()].sort((a, b) => a - b);
  return withCode.flatMap((line, index) => {
    const before = withCode[index - 1] ?? -Infinity;
    const bridged = line - before - 1 <= LONGEST_GAP && owners.get(before) === owners.get(line);
    return bridged ? Array.from({ length: line - before }, (_, step) => before + 1 + step) : line;
  });
}

function someOf(items: readonly string[]): string {
  const more = items.length - MOST_FILES_NAMED;
  return items.slice(0, MOST_FILES_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

/**
 * The source lines of the instructions. `author` is the user who could have written the binary, and `builtAt` is when.
 */
export function sourcesOf(
  instructions: readonly Instruction[],
  wholes: readonly Weight[],
  files: SourceFiles,
  { author, builtAt }: { author: number; builtAt: number },
): Pick<Listing, 'lines' | 'warnings'> {
  const placed = instructions.flatMap(({ source, shares }) => (source ? { source, shares } : []));
  const lines: SourceLine[] = [];
  const unread: { file: string; reason: string }[] = [];
  const newer: string[] = [];
  for (const [file, inFile] of groupBy(placed, ({ source }) => source.file)) {
    const sums = new Shares<number>(wholes);
    for (const { source, shares } of inFile) sums.add(source.line, shares);
    const found = files.get(file, author);
    if (typeof found === 'string') unread.push({ file, reason: found });
    else if (found.writtenAt > builtAt) newer.push(file);
    const text = typeof found === 'string' ? undefined : found.lines;
    const numbers = text ? lineNumbers(inFile.map(({ source }) => source)) : sums.places().sort((a, b) => a - b);
    for (const line of numbers) lines.push({ file, line, text: lineText(text, line), shares: sums.at(line) });
  }
  const warnings = [...groupBy(unread, ({ reason }) => reason)].map(
    ([reason, all]) => `no source text for ${someOf(all.map(({ file }) => file))}: ${reason}`,
  );
  if (newer.length > 0) warnings.push(`newer than the binary, so the lines may not match: ${someOf(newer)}`);
  return { lines, warnings };
}
