// What the text of `report` and that of `diff` have in common.
import { printable } from '../../base/printable';
import type { ProfileQuality } from '../../profile/model';
import type { HistogramOptions } from '../../profile/report/histogram';
import { type KeyName, sortKey } from '../../profile/report/keys';
import type { Row } from '../../profile/report/table';
import type { Heading } from './table-style';

/** A longer name overflows its column, rather than widen every other line. */
const WIDEST_COLUMN = 200;

/** The comment lines that say how many samples cannot be trusted. */
export function qualityLines({ lost, cut, unnamed }: ProfileQuality): string[] {
  const counts = [['Lost Samples', lost] as const, ['Cut Stacks', cut] as const, ['Unnamed Samples', unnamed] as const];
  return counts.filter(([, count], index) => index === 0 || count).map(([what, count]) => `Total ${what}: ${count}`);
}

/** The sort keys that a filter limits to one value. These are printed in a comment and get no column. */
export function settledKeys({ keys, comms, dsos, symbols }: HistogramOptions): Map<KeyName, string> {
  const lists: Partial<Record<KeyName, readonly string[]>> = { comm: comms, dso: dsos, symbol: symbols };
  const settled = new Map<KeyName, string>();
  for (const key of keys) {
    const [only, ...others] = new Set(lists[key]);
    if (only !== undefined && others.length === 0) settled.set(key, only);
  }
  if (settled.size === keys.length) settled.clear();
  return settled;
}

export function comments(lines: readonly string[]): string {
  return lines.map((line) => `# ${printable(line)}`.trimEnd() + '\n').join('');
}

/** `position` is that of the key among the rows' cells. */
export function keyHeading(key: KeyName, position: number, rows: readonly Row[]): Heading {
  const { title } = sortKey(key);
  let width = title.length;
  for (const { cells } of rows) {
    const { length } = printable(cells[position]?.text ?? '');
    if (length <= WIDEST_COLUMN) width = Math.max(width, length);
  }
  return { title, width, names: true };
}
