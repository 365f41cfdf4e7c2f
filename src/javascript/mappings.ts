// The "mappings" of a source map. Decoded whole, they take twenty times their size, and samples need few of them.
// So they stay text. Each number in them is the difference from an earlier one, so a look-up starts at a bookmark
// that holds the sums so far. A library would make an array for each segment on the way, and so grow V8's heap.
import { rowsUpTo } from '../symbols/address';
import type { ByteWindow } from './byte-window';

/** The generated column, and then the source, line, column and name if it has them. All count from 0. */
export type Segment = readonly number[];

const BOOKMARK_EVERY = 2048;
const MOST_FIELDS = 5;
const [COMMA, SEMICOLON, BACKSLASH] = Buffer.from(',;\\');
/** A digit holds five bits of a number, the lowest first, and a flag that more digits follow. */
const [DIGIT_BITS, MORE_DIGITS] = [5, 32];
const DIGITS = new Uint8Array(256);
Buffer.from('ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/').forEach((letter, digit) => {
  DIGITS[letter] = digit;
});

/** A place in the text just after a segment, and that segment. */
class Cursor {
  constructor(
    public at = 0,
    public line = 0,
    /** How many of the sums the segment has. 0 at the start of a line. */
    public fields = 0,
    readonly sums = new Array<number>(MOST_FIELDS).fill(0),
  ) {}

  get column(): number {
    return this.sums[0] ?? 0;
  }

  copy(): Cursor {
    return new Cursor(this.at, this.line, this.fields, this.sums.slice());
  }

  /** Moves past the next segment, or past the end of a line. */
  advance(text: ByteWindow): void {
    const { sums } = this;
    let { at } = this;
    let fields = 0;
    if (text.at(at) === SEMICOLON) {
      at++;
      this.line++;
      sums[0] = 0;
    } else {
      for (let value = 0, shift = 0, letter; at < text.size && (letter = text.at(at) ?? 0) !== SEMICOLON;) {
        at++;
        if (letter === COMMA) break;
        // Some encoders write a slash as \/.
        if (letter === BACKSLASH) continue;
        const digit = DIGITS[letter] ?? 0;
        value |= (digit % MORE_DIGITS) << shift;
        shift += DIGIT_BITS;
        if (digit >= MORE_DIGITS) continue;
        // The lowest bit is the sign.
        const step = value & 1 ? 0 - (value >>> 1) : value >>> 1;
        if (fields < MOST_FIELDS) sums[fields] = (sums[fields] ?? 0) + step;
        fields++;
        value = shift = 0;
      }
    }
    this.at = at;
    this.fields = fields;
  }
}

export class Mappings {
  private readonly bookmarks = [new Cursor()];

  constructor(private readonly text: ByteWindow) {}

  /** The last segment at or before a column, in that very line. Of several exactly at the column, it is the first. */
  find(line: number, column: number): Segment | null {
    const { text, bookmarks } = this;
    const isBefore = (place: Cursor): boolean => place.line < line || (place.line === line && place.column < column);
    for (let last; (last = bookmarks.at(-1) as Cursor).at < text.size && isBefore(last);) {
      const next = last.copy();
      const end = Math.min(last.at + BOOKMARK_EVERY, text.size);
      while (next.at < end) next.advance(text);
      bookmarks.push(next);
    }
    const count = rowsUpTo(0, bookmarks.length, (index) => (isBefore(bookmarks[index] as Cursor) ? 0 : 1));
    const cursor = (bookmarks[Math.max(0, count - 1)] as Cursor).copy();
    // The segments of a line need not be in order, so the search goes on to the next bookmark at least.
    const end = bookmarks[count]?.at ?? text.size;
    let found: Segment | null = null;
    let best = -1;
    while (cursor.line <= line && best !== column) {
      const isCandidate = cursor.line === line && cursor.fields > 0;
      if (isCandidate && cursor.column >= best && cursor.column <= column) {
        best = cursor.column;
        found = cursor.sums.slice(0, cursor.fields);
      }
      if (cursor.at >= text.size || (isCandidate && cursor.at >= end && cursor.column > column)) break;
      cursor.advance(text);
    }
    return found;
  }
}
