import { type Die, perDie } from '../../symbols/dwarf/die';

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

/** Of a unit, by address. */
export const lineRows = perDie((unit): LineRow[] => {
  const numbers = unit.dwarf.native.lines(unit.id);
  const rows: LineRow[] = [];
  for (let at = 0; at < numbers.length; at += ROW_SIZE) {
    const [address = 0, file = 0, line = 0, column = 0, statement, prologue] = numbers.subarray(at, at + ROW_SIZE);
    const before = rows.at(-1);
    const view = before?.address === address ? before.view + 1 : 0;
    const flags = { startsStatement: statement === 1, endsPrologue: prologue === 1 };
    rows.push({ address, view, file: unit.files[file] ?? '', line, column, ...flags });
  }
  return rows;
});

/** Of a function that was not inlined. */
export const rowsOfFunction = perDie((outer: Die) =>
  lineRows(outer.unit).filter(({ address }) => outer.contains(address)),
);
