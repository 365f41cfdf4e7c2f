import { type Die, perDie, type Range } from '../../symbols/dwarf/die';

export interface LineRow {
  address: number;
  /** How many rows before it have the same address. */
  view: number;
  file: string;
  line: number;
  column: number;
  startsStatement: boolean;
  endsPrologue: boolean;
}

const ROW_SIZE = 6;

function rowsIn(unit: Die, { start, end }: Range): LineRow[] {
  const numbers = unit.dwarf.native.lines(unit.id, start, end);
  const rows: LineRow[] = [];
  for (let at = 0; at < numbers.length; at += ROW_SIZE) {
    const address = numbers[at] ?? 0;
    const before = rows.at(-1);
    rows.push({
      address,
      view: before?.address === address ? before.view + 1 : 0,
      file: unit.files[numbers[at + 1] ?? 0] ?? '',
      line: numbers[at + 2] ?? 0,
      column: numbers[at + 3] ?? 0,
      startsStatement: numbers[at + 4] === 1,
      endsPrologue: numbers[at + 5] === 1,
    });
  }
  return rows;
}

/** The rows of a function that was not inlined, in the order of their addresses. */
export const rowsOfFunction = perDie((outer: Die) =>
  outer.ranges.toSorted((a, b) => a.start - b.start).flatMap((range) => rowsIn(outer.unit, range)),
);
