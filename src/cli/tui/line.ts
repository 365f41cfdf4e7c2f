import { printable } from '../../base/printable';

export type Style = 'normal' | 'top' | 'medium' | 'selected' | 'root' | 'addr' | 'jump_arrows' | 'source';

/** The text may be untrusted: control characters are escaped when it is measured and drawn. */
export interface Span {
  text: string;
  style?: Style;
}

export type Line = readonly Span[];

const ASCII = /^[ -~]*$/;
/** Marks, invisible controls, and the vowels and finals of a Hangul syllable that is spelt in parts. */
const ZERO_WIDTH = /(?!\xad)[\p{Mn}\p{Me}\p{Cf}\p{Zl}\p{Zp}\u1160-\u11ff\ud7b0-\ud7ff]/u;
/** The blocks whose East Asian Width is W or F, and emoji, of which two regional indicators make one. */
const DOUBLE_WIDTH =
  /(?!\p{RI})[\p{Emoji_Presentation}\u1100-\u115f\u2329\u232a\u2e80-\u303e\u3041-\ua4cf\ua960-\ua97f\uac00-\ud7a3\uf900-\ufaff\ufe10-\ufe19\ufe30-\ufe6f\uff01-\uff60\uffe0-\uffe6\u{16fe0}-\u{1b2ff}\u{1f200}-\u{1f265}\u{20000}-\u{3fffd}]/u;

export const isAscii = (text: string): boolean => ASCII.test(text);

function cellsOf(character: string): number {
  if (ZERO_WIDTH.test(character)) return 0;
  return DOUBLE_WIDTH.test(character) ? 2 : 1;
}

/** The width in terminal cells. */
export function widthOf(text: string): number {
  if (isAscii(text)) return text.length;
  let width = 0;
  for (const character of printable(text)) width += cellsOf(character);
  return width;
}

export function textOf(line: Line): string {
  return line.map(({ text }) => text).join('');
}

export function lineWidth(line: Line): number {
  return line.reduce((sum, { text }) => sum + widthOf(text), 0);
}

/** The escaped text in the terminal cells from `from` up to `to`. Half of a wide character becomes a blank. */
export function cells(text: string, from: number, to: number): string {
  if (isAscii(text)) return text.slice(Math.max(0, from), Math.max(0, to));
  let [part, at, whole] = ['', 0, false];
  for (const character of printable(text)) {
    const end = at + cellsOf(character);
    if (end > at) whole = at >= from && end <= to;
    if (whole) part += character;
    else if (end > from && at < to && end > at) part += ' ';
    if ((at = end) > to) break;
  }
  return part;
}

/** Cut or filled to exactly this width. */
export function padded(text: string, width: number): string {
  const part = cells(text, 0, width);
  return part + ' '.repeat(width - widthOf(part));
}

/** Exactly `width` cells of a line, after the first `skipped`. */
export function clipped(line: Line, width: number, skipped = 0): Span[] {
  const spans: Span[] = [];
  let at = -skipped;
  for (const { text, style } of line) {
    if (at >= width) break;
    const part = cells(text, -at, width - at);
    if (part !== '') spans.push({ text: part, style });
    at += widthOf(text);
  }
  if (at < width) spans.push({ text: ' '.repeat(width - Math.max(0, at)) });
  return spans;
}

export function restyled(line: Line, style: Style): Span[] {
  return line.map(({ text }) => ({ text, style }));
}

/** Broken between words, or within one that is longer than a line. */
export function wrapped(text: string, width: number): string[] {
  if (widthOf(text) <= width) return [text];
  const lines: string[] = [];
  let line = '';
  for (const word of printable(text).split(/(?<= )/)) {
    const pieces = widthOf(word.trimEnd()) > width ? Array.from(word) : [word];
    for (const piece of pieces) {
      if (line !== '' && widthOf(line + piece.trimEnd()) > width) {
        lines.push(line);
        line = '';
      }
      line += piece;
    }
  }
  return [...lines, line];
}
