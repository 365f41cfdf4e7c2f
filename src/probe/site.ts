import type { Die } from '../symbols/dwarf/die';
import type { CodeSymbol } from '../uprobe/code-symbols';
import { entryOf, outerFrame, qualifiedName } from './dwarf/functions';
import type { SdtNote } from './sdt/notes';

/** One address that a probe point stands for. */
export interface Site {
  address: number;
  /** Which of the statements at this address is meant. Infinity means the last, which owns the instruction. */
  view: number;
  /** The name of the function that was asked for. */
  name: string;
  /** The instance whose variables are in scope. */
  frame: Die | undefined;
  /** The enclosing function that is not inlined. */
  outer: { name: string; entry: number; symbol?: CodeSymbol };
  /** The SDT event that is here, if the point named one. */
  marker?: SdtNote;
}

export function siteIn(frame: Die, name: string, address: number, view: number): Site {
  const outer = outerFrame(frame);
  return { address, view, name, frame, outer: { name: qualifiedName(outer), entry: entryOf(outer) ?? 0 } };
}

/** As in `main+12`. The cold part of a function may lie before its entry. */
export const offsetName = (name: string, offset: number): string => `${name}${offset < 0 ? '' : '+'}${offset}`;

export const siteName = ({ address, outer }: Site): string => offsetName(outer.name, address - outer.entry);

/** As in `main+[0-12,20-31]`. */
export const rangesName = (name: string, ranges: readonly (readonly number[])[]): string =>
  `${name}+[${ranges.map((range) => range.join('-')).join(',')}]`;
