// What a log says of a piece of code beside its name: its functions, and where each instruction comes from.
// native/v8/log_entries.cc writes it, and docs/internals/formats.md describes it.
import { rowsUpTo } from '../symbols/address';

/** What is known of the text that V8 compiled. The text itself is not stored. */
export interface ScriptFacts {
  name: string;
  /** In UTF-16 units. */
  length: number;
  hash: number;
  lineCount: number;
  namesMap: boolean;
}

export interface DescribedFunction {
  script: ScriptFacts;
  name: string;
  line: number;
  column: number;
  /** How many columns before its start the name is written. 0 if it is not. */
  nameDistance: number;
}

/** A line or column of 0 means that it is unknown. */
export interface DescribedPlace {
  fn: DescribedFunction;
  line: number;
  column: number;
}

interface Call extends DescribedPlace {
  /** Calls count from 1, and 0 is the code's own function. `line` and `column` are in the caller. */
  caller: number;
}

/** The place of the instructions from `offset` up to the next row's. */
interface Row {
  offset: number;
  call: number;
  line: number;
  column: number;
}

/** A row, and where the one after it starts in the description. */
interface Bookmark extends Row {
  next: number;
}

const LONGEST_NUMBER = 5;
const NAMES_MAP = 1;
/** Samples hit few of the rows, so the rows stay encoded. A look-up decodes at most this many, from a bookmark. */
const ROWS_PER_BOOKMARK = 32;

class Damaged extends Error {}

class Numbers {
  at = 0;

  constructor(private readonly bytes: Buffer) {}

  next(): number {
    const { bytes } = this;
    const end = Math.min(this.at + LONGEST_NUMBER, bytes.length);
    for (let value = 0, scale = 1; this.at < end; scale *= 128) {
      const byte = bytes[this.at++] as number;
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new Damaged();
  }

  /** Reads the length of a list whose items take at least a byte each. */
  count(): number {
    const count = this.next();
    if (count > this.bytes.length - this.at) throw new Damaged();
    return count;
  }

  text(): string {
    const length = this.count();
    return this.bytes.toString('utf8', this.at, (this.at += length));
  }

  /** Skips the next text if it equals `text`, without making a string. A text that is not ASCII never matches. */
  skipsText(text: string): boolean {
    const start = this.at;
    let isSame = this.next() === text.length;
    for (let index = 0; isSame && index < text.length; index++) {
      const code = text.charCodeAt(index);
      isSame = code < 0x80 && this.bytes[this.at++] === code;
    }
    if (!isSame) this.at = start;
    return isSame;
  }

  list<Item>(read: (index: number) => Item): Item[] {
    const items = new Array<Item>(this.count());
    for (let index = 0; index < items.length; index++) items[index] = read(index);
    return items;
  }

  oneOf<Item>(items: readonly Item[]): Item {
    const item = items[this.next()];
    if (item === undefined) throw new Damaged();
    return item;
  }

  upTo(most: number): number {
    const value = this.next();
    if (value > most) throw new Damaged();
    return value;
  }
}

/** A cache. Every description repeats the facts of its scripts, and most use the same script as the one before. */
let latestScript: ScriptFacts | undefined;

function readScript(input: Numbers): ScriptFacts {
  const length = input.next();
  const hash = input.next();
  const lineCount = input.next();
  const namesMap = (input.next() & NAMES_MAP) !== 0;
  const known = latestScript;
  const isAlike = known?.hash === hash && known.length === length && known.lineCount === lineCount;
  if (isAlike && known.namesMap === namesMap && input.skipsText(known.name)) return known;
  return (latestScript = { length, hash, lineCount, namesMap, name: input.text() });
}

function unlessDamaged<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (error instanceof Damaged) return undefined;
    throw error;
  }
}

export class Description {
  readonly own: DescribedFunction;
  private readonly calls: Call[];
  private readonly rowCount: number;
  private readonly rowsAt: number;
  /** Made by the first look-up. Empty if the rows are damaged. */
  private bookmarks: Bookmark[] | undefined;

  private constructor(private readonly input: Numbers) {
    const scripts = input.list(() => readScript(input));
    const functions = input.list((): DescribedFunction => ({
      script: input.oneOf(scripts),
      line: input.next(),
      column: input.next(),
      nameDistance: input.next(),
      name: input.text(),
    }));
    if (!functions[0]) throw new Damaged();
    this.own = functions[0];
    this.calls = input.list((index) => {
      return { fn: input.oneOf(functions), caller: input.upTo(index), line: input.next(), column: input.next() };
    });
    this.rowCount = input.count();
    this.rowsAt = input.at;
  }

  /** Undefined for one that is damaged. */
  static decode(bytes: Buffer): Description | undefined {
    return unlessDamaged(() => new Description(new Numbers(bytes)));
  }

  get hasRows(): boolean {
    return this.marks().length > 0;
  }

  /** Equal for the offsets at which the same functions are running. 0 if that is only the code's own function. */
  callAt(offset: number): number {
    return this.calls.length === 0 ? 0 : (this.rowAt(offset)?.call ?? 0);
  }

  /** The innermost function first, and the code's own last. Before the first row, that function is being entered. */
  placesAt(offset: number): DescribedPlace[] {
    const row = this.rowAt(offset);
    let { line, column } = row ?? (this.hasRows ? this.own : { line: 0, column: 0 });
    if (!row?.call) return [{ fn: this.own, line, column }];
    const places: DescribedPlace[] = [];
    for (let number = row.call; number > 0;) {
      const call = this.calls[number - 1] as Call;
      places.push({ fn: call.fn, line, column });
      ({ line, column, caller: number } = call);
    }
    places.push({ fn: this.own, line, column });
    return places;
  }

  private rowAt(offset: number): Row | undefined {
    const marks = this.marks();
    const index = rowsUpTo(offset, marks.length, (mark) => (marks[mark] as Bookmark).offset) - 1;
    if (index < 0) return undefined;
    const mark = marks[index] as Bookmark;
    const row = { offset: mark.offset, call: mark.call, line: mark.line, column: mark.column };
    this.input.at = mark.next;
    let left = this.rowCount - index * ROWS_PER_BOOKMARK - 1;
    while (left > 0 && this.advance(row, offset)) left--;
    return row;
  }

  private marks(): Bookmark[] {
    return (this.bookmarks ??= unlessDamaged(this.readBookmarks.bind(this)) ?? []);
  }

  private readBookmarks(): Bookmark[] {
    const marks = new Array<Bookmark>(Math.ceil(this.rowCount / ROWS_PER_BOOKMARK));
    const row = { offset: 0, call: 0, line: 0, column: 0 };
    this.input.at = this.rowsAt;
    for (let index = 0; index < this.rowCount; index++) {
      this.advance(row, Infinity);
      if (index % ROWS_PER_BOOKMARK !== 0) continue;
      const { offset, call, line, column } = row;
      marks[index / ROWS_PER_BOOKMARK] = { offset, call, line, column, next: this.input.at };
    }
    return marks;
  }

  /** Turns `row` into the row after it, unless that one starts beyond `limit`. */
  private advance(row: Row, limit: number): boolean {
    const { input } = this;
    const offset = row.offset + input.next();
    if (offset > limit) return false;
    row.offset = offset;
    row.call = input.upTo(this.calls.length);
    const zigzag = input.next();
    row.line = (row.line + ((zigzag >>> 1) ^ (zigzag & 1 ? -1 : 0))) >>> 0;
    row.column = input.next() >>> 0;
    return true;
  }
}
