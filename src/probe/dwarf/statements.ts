// Where the lines of the source begin in the code.
import { groupBy } from '../../base/group-by';
import { At, Tag } from './constants';
import { type Die, perDie } from './die';
import { entryOf, entryViewOf, innerScopes, isFrame, isFromGcc, isInlinedPart, isOptimised } from './functions';
import { outerFrame, scopesAt } from './functions';
import { type LineRow, rowsOfFunction } from './line-table';

export interface Statement extends Pick<LineRow, 'address' | 'view' | 'file' | 'line' | 'column'> {
  /** The instance of the function whose source holds the line. */
  frame: Die;
}

/** How surely the row is in this scope's code. A statement with no instruction of its own may sit at the very end. */
function closeness(scope: Die, { address, view }: LineRow): number {
  if (scope.tag === Tag.inlined && entryOf(scope) === address) {
    return view < entryViewOf(scope) ? 0 : 3 + entryViewOf(scope);
  }
  return scope.contains(address) ? 2 : Number(scope.ranges.some(({ end }) => end === address));
}

const sourceOf = perDie((frame) => {
  const file = frame.file(At.declFile);
  const first = frame.number(At.declLine) ?? 0;
  const called = frame.file(At.callFile) === file ? (frame.number(At.callLine) ?? 0) : 0;
  const recursive = frame.ancestors.some((above) => isFrame(above) && above.lineage.at(-1) === frame.lineage.at(-1));
  // A function that is defined above its call ends above it too.
  return { file, first, before: called > first && !recursive ? called : Infinity };
});

/** The address alone does not tell: the first instruction of a line may belong to a call that is inlined in it. */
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

function entryStatement(called: Die, frame: Die, file: string | undefined, line: number | undefined): Statement[] {
  const address = entryOf(called);
  if (address === undefined || file === undefined || line === undefined) return [];
  return [{ address, view: entryViewOf(called), file, line, column: 0, frame }];
}

/** The line on which each frame is declared, and those of the inlined calls, for which the line table may have no row. */
const impliedStatements = perDie((outer) => {
  const scopes = [outer];
  for (const scope of scopes) scopes.push(...innerScopes(scope));
  const frames = scopes.filter((scope) => isFrame(scope) && !isInlinedPart(scope));
  return {
    headings: frames.flatMap((frame) =>
      entryStatement(frame, frame, frame.file(At.declFile), frame.number(At.declLine)),
    ),
    calls: frames.flatMap((frame) =>
      entryStatement(frame, frame.ancestors.find(isFrame) ?? outer, frame.file(At.callFile), frame.number(At.callLine)),
    ),
  };
});

/** For each frame in `outer` and each wanted line: the places where its code starts or resumes, by address. */
export function statementsIn(outer: Die, wanted: (file: string, line: number) => boolean): Statement[][] {
  const { headings, calls } = impliedStatements(outer);
  const rows = rowsOfFunction(outer)
    .filter(({ startsStatement, file, line }) => startsStatement && line > 0 && wanted(file, line))
    .map((row) => ({ ...row, frame: frameOfRow(outer, row) }));
  const byLine = (statements: Statement[]) =>
    groupBy(
      statements.filter(({ file, line }) => wanted(file, line)),
      ({ frame, file, line }) => `${frame.id} ${line} ${file}`,
    );
  // The later of these replace the earlier.
  return [...new Map([...byLine(calls), ...byLine(rows), ...byLine(headings)]).values()];
}

/**
 * Of the places of one line, those that are passed once each time the line is reached. When it optimises, GCC marks
 * each copy of each statement and nothing else. Other line tables also mark where a statement resumes.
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
