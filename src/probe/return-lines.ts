// Detects `return` lines that may be miscounted: GCC copies and merges exits without fixing the line table.
import { Tag } from '../symbols/dwarf/constants';
import type { Die } from '../symbols/dwarf/die';
import { instructionsOf, reachable } from './code';
import { declarationOf, entryOf, isFromGcc, isOptimised } from './dwarf/functions';
import { type LineRow, rowsOfFunction } from './dwarf/line-table';
import { frameOfRow, type Statement } from './dwarf/statements';
import { shapeOf } from './dwarf/types';
import type { ProbeTarget } from './target';

const RETURN = /^\s*return\b/;
const HOLDS_RETURN = /\breturn\b/;

/** A non-void function exits only by `return`, so a path to an exit that passes no `return` row has lost that row. */
function hasUnmarkedExit(target: ProbeTarget, frame: Die, isReturn: (row: LineRow) => boolean): boolean {
  if (shapeOf(frame.type).kind === 'void') return false;
  const code = instructionsOf(target, frame.ranges);
  const marks = rowsOfFunction(frame).filter(({ startsStatement }) => startsStatement);
  const entry = entryOf(frame) ?? 0;
  const direct = reachable(code, [entry]);
  // The cases of a switch are reached through a jump table, so treat unreached statements as entry points.
  const cases = marks.map(({ address }) => address).filter((address) => !direct.has(address));
  const unmarked = reachable(code, [entry, ...cases], new Set(marks.filter(isReturn).map(({ address }) => address)));
  return [...unmarked].some((address) => code.get(address)?.returns);
}

/** Whether other paths jump to this place, and the line table gives its instruction to a different `return`. */
function isShared(
  target: ProbeTarget,
  { frame, address, line }: Statement,
  isReturn: (row: LineRow) => boolean,
): boolean {
  const row = rowsOfFunction(frame).findLast((one) => one.address === address);
  if (!row || row.line === line || !isReturn(row)) return false;
  return [...instructionsOf(target, frame.ranges).values()].some(({ jumpsTo }) => jumpsTo === address);
}

/** Why the count of a line that begins with `return` may be wrong. `source` holds the lines of its file. */
export function doubtsOfReturn(target: ProbeTarget, places: Statement[], source: () => string[] | undefined): string[] {
  const [first] = places;
  if (first?.frame.tag !== Tag.function || !isFromGcc(first.frame) || !isOptimised(first.frame)) return [];
  const { frame, file, line } = first;
  const lines = source();
  if (!lines || !RETURN.test(lines[line - 1] ?? '') || file !== declarationOf(frame).file) return [];
  const isReturn = (row: LineRow): boolean =>
    row.file === file && HOLDS_RETURN.test(lines[row.line - 1] ?? '') && frameOfRow(frame, row) === frame;
  return [
    ...(hasUnmarkedExit(target, frame, isReturn) ? ['low: GCC left a way out of the function unmarked'] : []),
    ...(places.some((place) => isShared(target, place, isReturn)) ? ['high: GCC merged it with another return'] : []),
  ];
}
