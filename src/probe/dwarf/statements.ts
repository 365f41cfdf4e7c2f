// Where the lines of the source begin in the code.
import { groupBy } from '../../base/group-by';
import { At, Tag } from '../../symbols/dwarf/constants';
import { type Die, perDie } from '../../symbols/dwarf/die';
import { entryOf, entryViewOf, innerScopes, isFrame, isFromGcc, isInlinedPart, isOptimised } from './functions';
import { declarationOf, outerFrame, scopesAt } from './functions';
import { type LineRow, rowsOfFunction } from './line-table';

export interface Statement extends Pick<LineRow, 'address' | 'view' | 'file' | 'line' | 'column'> {
  /** The instance of the function whose source holds the line. */
  frame: Die;
}

/**
 * Scores how likely the row is to belong to this scope; 0 means not at all. A statement with no instruction of its own
 * may be at the scope's end address.
 */
function closeness(scope: Die, { address, view }: LineRow): number {
  if (scope.tag === Tag.inlined && entryOf(scope) === address) {
    return view < entryViewOf(scope) ? 0 : 3 + entryViewOf(scope);
  }
  return scope.contains(address) ? 2 : Number(scope.ranges.some(({ end }) => end === address));
}

const isSameFunction = (one: Die, other: Die): boolean => one.lineage.at(-1) === other.lineage.at(-1);

const sourceOf = perDie((frame) => {
  const { file, line: first } = declarationOf(frame);
  const called = frame.file(At.callFile) === file ? (frame.number(At.callLine) ?? 0) : 0;
  const recursive = frame.ancestors.some((above) => isFrame(above) && isSameFunction(above, frame));
  // A function that is defined above its call site also ends above that line.
  return { file, first, before: called > first && !recursive ? called : Infinity };
});

/**
 * The frame whose source contains the row. The address is not enough, because a line's first instruction may belong to
 * a call that is inlined there.
 */
export function frameOfRow(outer: Die, row: LineRow): Die {
  const near = [outer];
  for (const scope of near) near.push(...innerScopes(scope).filter((inner) => closeness(inner, row) > 0));
  const [best] = near
    .filter(isFrame)
    .map((frame) => ({ frame, ...sourceOf(frame) }))
    .filter(({ file, first, before }) => file === row.file && first <= row.line && row.line < before)
    .reverse()
    .sort((a, b) => b.first - a.first || closeness(b.frame, row) - closeness(a.frame, row));
  return best?.frame ?? scopesAt(outer, row.address).find(isFrame) ?? outer;
}

const framesIn = perDie((outer) => {
  const scopes = [outer];
  for (const scope of scopes) scopes.push(...innerScopes(scope));
  return scopes.filter((scope) => isFrame(scope) && entryOf(scope) !== undefined && !isInlinedPart(scope));
});

/**
 * Where a frame is entered. DWARF gives an inlined call one entry, even if the optimiser has copied the call. But GCC
 * also marks each copy in the line table, with the place at which the function is declared.
 */
export const entriesOf = perDie((frame): Statement[] => {
  const { file = '', line, column = 0 } = declarationOf(frame);
  const own = { address: entryOf(frame) ?? 0, view: entryViewOf(frame), file, line, column, frame };
  const outer = outerFrame(frame);
  if (frame === outer || !isFromGcc(frame) || !isOptimised(outer)) return [own];
  const rows = rowsOfFunction(outer).filter((row) => row.startsStatement && row.file === file && row.line >= line);
  const isHeading = (row: LineRow): boolean => row.line === line && row.column === column;
  const namesakes = framesIn(outer).filter((other) => isSameFunction(other, frame));
  const copies = rows
    .filter((row) => isHeading(row) && !namesakes.some((other) => entryOf(other) === row.address))
    .filter((row) => frameOfRow(outer, row) === frame);
  // In a function defined by a macro, every statement has the declaration's position, so it marks nothing.
  const areRealCopies = copies.length > 0 && rows.some((row) => !isHeading(row) && frameOfRow(outer, row) === frame);
  return [own, ...(areRealCopies ? copies.map((row) => ({ ...row, frame })) : [])];
});

/** The line table may have no row for a line that only makes inlined calls. The first call's entry is used. */
function callsIn(outer: Die, wanted: (file: string, line: number) => boolean): Statement[] {
  const isCold = (frame: Die): number => Number((entryOf(frame) ?? 0) < (entryOf(outer) ?? 0));
  const ordered = framesIn(outer)
    .slice(1)
    .sort((a, b) => isCold(a) - isCold(b) || (entryOf(a) ?? 0) - (entryOf(b) ?? 0));
  const seen = new Set<string>();
  return ordered.flatMap((called) => {
    const caller = { file: called.file(At.callFile) ?? '', line: called.number(At.callLine) ?? 0, column: 0 };
    const frame = called.ancestors.find(isFrame) ?? outer;
    const key = lineKey({ ...caller, frame });
    if (!wanted(caller.file, caller.line) || seen.has(key)) return [];
    seen.add(key);
    return entriesOf(called).map(({ address, view }) => ({ address, view, ...caller, frame }));
  });
}

const lineKey = ({ frame, file, line }: Pick<Statement, 'frame' | 'file' | 'line'>): string =>
  `${frame.id} ${line} ${file}`;

/** For each frame in `outer` and each wanted line: the places where its code starts or resumes, by address. */
export function statementsIn(outer: Die, wanted: (file: string, line: number) => boolean): Statement[][] {
  const rows = rowsOfFunction(outer)
    .filter(({ startsStatement, file, line }) => startsStatement && line > 0 && wanted(file, line))
    .map((row) => ({ ...row, frame: frameOfRow(outer, row) }));
  const headings = framesIn(outer).flatMap((frame) => {
    const { file, line } = declarationOf(frame);
    return file !== undefined && wanted(file, line) ? entriesOf(frame) : [];
  });
  // For the same line, a later source wins: headings over rows, and rows over calls.
  return [...new Map([callsIn(outer, wanted), rows, headings].flatMap((some) => [...groupBy(some, lineKey)])).values()];
}

/**
 * Chooses the places of a line that run once each time the line is reached. Optimising GCC marks only the start of each
 * copy of a statement. Other line tables also mark where a statement resumes, so only the first place is safe.
 */
export function beginnings(places: Statement[]): { chosen: Statement[]; mayMissCopies: boolean } {
  const [first] = places;
  const optimised = first !== undefined && isOptimised(outerFrame(first.frame));
  if (!optimised || !isFromGcc(first.frame)) {
    return { chosen: places.slice(0, 1), mayMissCopies: optimised && places.length > 1 };
  }
  const leftmost = places.reduce((least, { column }) => Math.min(least, column), Infinity);
  const copies = places.filter(({ column }) => column === leftmost);
  return { chosen: copies.filter(({ address }, at) => address !== copies[at - 1]?.address), mayMissCopies: false };
}
