import { oneOf } from '../../base/checks';
import { invalidArgument } from '../../base/errors';
import { clipped, printable } from '../../base/printable';
import { isTerminal } from '../io/output';

export interface Heading {
  title: string;
  width: number;
  /** A column of names, which start at its left edge. */
  names?: boolean;
}

const GAP = '  ';
const RED_FROM = 5;
const GREEN_ABOVE = 0.5;
/** What a spreadsheet would take for a formula, or for the start of a quoted field. */
const ACTIVE_CELL = /^(?!-\d*$)\s*[=+\-@"]/;

/** As C's printf rounds: an exact half goes to the even digit. */
export function decimal(value: number, digits: number): string {
  const isHalf = Math.abs(value * 2 ** (digits + 1)) % 2 === 1;
  const text = value.toFixed(digits);
  return isHalf && Number(text.at(-1)) % 2 === 1 ? value.toFixed(digits + 1).slice(0, -1) : text;
}

/** Sums of periods can pass 1e21, where String turns to exponents. */
export function whole(value: number): string {
  return Number.isSafeInteger(value) ? String(value) : String(BigInt(Math.round(value)));
}

/** The name of the variable in the config's `colors` section that applies to this share. */
export function heatOf(percent: number): 'top' | 'medium' | 'normal' {
  return percent >= RED_FROM ? 'top' : percent > GREEN_ABOVE ? 'medium' : 'normal';
}

/** `choice` is the value of --stdio-color. */
export function colorsWanted(choice = 'auto'): boolean {
  const when = oneOf('--stdio-color', choice, ['always', 'never', 'auto']);
  if (when === 'auto') return isTerminal(1) && process.env.TERM !== 'dumb' && !process.env.NO_COLOR;
  return when === 'always';
}

/** How the tables of `report` and `diff` look: in aligned columns, or with a separator and no padding. */
export class TableStyle {
  constructor(
    readonly separator: string | undefined,
    private readonly colors: boolean,
  ) {
    if (separator === '' || separator?.includes('.'))
      throw invalidArgument('the field separator cannot be empty or hold a dot');
  }

  /** Coloured by `percent`, if that is given. */
  number(text: string, width: number, percent = 0): string {
    const padded = this.separator === undefined ? text.padStart(width) : text;
    const size = Math.abs(percent);
    return this.colors && size > GREEN_ABOVE ? `\x1b[${size >= RED_FROM ? 31 : 32}m${padded}\x1b[m` : padded;
  }

  /** Escapes untrusted text for a cell, and cuts it to `width` in aligned output. */
  name(text: string, width?: number): string {
    if (this.separator === undefined) return clipped(printable(text), width);
    const field = printable(text).trim().replaceAll(this.separator, '.');
    return ACTIVE_CELL.test(field) ? `'${field}` : field;
  }

  /** Pads each cell but the last to the width of its heading, if it has one. */
  line(cells: readonly string[], headings: readonly Heading[]): string {
    if (this.separator !== undefined) return `${cells.join(this.separator)}\n`;
    let line = '';
    for (let index = 0; index < cells.length; index++) {
      const cell = cells[index] ?? '';
      line += GAP + (index < cells.length - 1 ? cell.padEnd(headings[index]?.width ?? 0) : cell);
    }
    return `${line}\n`;
  }

  header(headings: readonly Heading[]): string {
    if (this.separator !== undefined) return `# ${headings.map(({ title }) => title.trim()).join(this.separator)}\n`;
    const titles = headings.map(({ title, width, names }) => (names ? this.name(title, width) : title.padStart(width)));
    const dots = headings.map(({ width }) => '.'.repeat(width));
    return `#${this.line(titles, headings).slice(1)}# ${dots.join(GAP)}\n#\n`;
  }
}
