// What a log says of a piece of code beside its name: its functions, and where each instruction comes from.
// native/v8/log_entries.cc writes it, and docs/internals/formats.md describes it.
import { lastRowUpTo } from '../symbols/address';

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

/** Line 0 is none, and so is column 0. */
export interface DescribedPlace {
  fn: DescribedFunction;
  line: number;
  column: number;
}

interface Call extends DescribedPlace {
  /** Calls count from 1, and 0 is the code's own function. `line` and `column` are in the caller. */
  caller: number;
}

const LONGEST_NUMBER = 5;
const NAMES_MAP = 1;

class Damaged extends Error {}

class Numbers {
  private at = 0;

  constructor(private readonly bytes: Buffer) {}

  next(): number {
    for (let value = 0, length = 0; length < LONGEST_NUMBER && this.at < this.bytes.length; length++) {
      const byte = this.bytes[this.at++] as number;
      value += (byte & 0x7f) * 128 ** length;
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

  list<Item>(read: (index: number) => Item): Item[] {
    return Array.from({ length: this.count() }, (_, index) => read(index));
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

// A row of `rows`.
const CALL = 0;
const LINE = 1;
const COLUMN = 2;
const ROW = 3;

export class Description {
  readonly own: DescribedFunction;
  private readonly calls: Call[];
  private readonly offsets: Float64Array;
  private readonly rows: Uint32Array;

  private constructor(input: Numbers) {
    const scripts = input.list((): ScriptFacts => {
      const [length, hash, lineCount, flags] = [input.next(), input.next(), input.next(), input.next()];
      return { length, hash, lineCount, namesMap: (flags & NAMES_MAP) !== 0, name: input.text() };
    });
    const functions = input.list((): DescribedFunction => {
      const [script, line, column, nameDistance] = [input.oneOf(scripts), input.next(), input.next(), input.next()];
      return { script, line, column, nameDistance, name: input.text() };
    });
    if (!functions[0]) throw new Damaged();
    this.own = functions[0];
    this.calls = input.list((index) => {
      return { fn: input.oneOf(functions), caller: input.upTo(index), line: input.next(), column: input.next() };
    });
    this.offsets = new Float64Array(input.count());
    this.rows = new Uint32Array(this.offsets.length * ROW);
    for (let row = 0, offset = 0, line = 0; row < this.offsets.length; row++) {
      this.offsets[row] = offset += input.next();
      this.rows[row * ROW + CALL] = input.upTo(this.calls.length);
      const zigzag = input.next();
      this.rows[row * ROW + LINE] = line += zigzag % 2 === 0 ? zigzag / 2 : -(zigzag + 1) / 2;
      this.rows[row * ROW + COLUMN] = input.next();
    }
  }

  /** Undefined for one that is damaged. */
  static decode(bytes: Buffer): Description | undefined {
    try {
      return new Description(new Numbers(bytes));
    } catch (error) {
      if (error instanceof Damaged) return undefined;
      throw error;
    }
  }

  get hasRows(): boolean {
    return this.offsets.length > 0;
  }

  /** Equal for the offsets at which the same functions are running. */
  callAt(offset: number): number {
    return this.calls.length === 0 ? 0 : (this.rows[lastRowUpTo(offset, this.offsets) * ROW + CALL] ?? 0);
  }

  /** The innermost function first, and the code's own last. Before the first row, that function is being entered. */
  placesAt(offset: number): DescribedPlace[] {
    const row = lastRowUpTo(offset, this.offsets) * ROW;
    const entry = this.hasRows ? this.own : { line: 0, column: 0 };
    let [line, column] = [this.rows[row + LINE] ?? entry.line, this.rows[row + COLUMN] ?? entry.column];
    const places: DescribedPlace[] = [];
    for (let call = this.calls[(this.rows[row + CALL] ?? 0) - 1]; call; call = this.calls[call.caller - 1]) {
      places.push({ fn: call.fn, line, column });
      ({ line, column } = call);
    }
    return [...places, { fn: this.own, line, column }];
  }
}
