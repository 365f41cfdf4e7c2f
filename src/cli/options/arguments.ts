import { invalidArgument } from '../../base/errors';

export interface Occurrence<Name extends string> {
  name: Name;
  /** Given as `--no-name`, which also forgets earlier values. */
  negated: boolean;
  value?: string;
}

/** A parsed command line. Where an option is repeated, the last one wins unless a method says otherwise. */
export class Arguments<Name extends string = string> {
  constructor(
    /** In the order typed, for options that apply to an earlier one. */
    readonly occurrences: readonly Occurrence<Name>[],
    readonly operands: readonly string[],
    /** Everything after the command's name, as typed. */
    readonly words: readonly string[],
  ) {}

  /** True when given, false when negated, undefined when absent: `flag ?? config ?? default`. */
  flag(name: Name): boolean | undefined {
    const last = this.occurrences.findLast((occurrence) => occurrence.name === name);
    return last && !last.negated;
  }

  /** How many times it was given, as in `-vv`. */
  count(name: Name): number {
    return this.sinceNegation(name).length;
  }

  text(name: Name): string | undefined {
    return this.sinceNegation(name).at(-1)?.value;
  }

  /** The value of every occurrence. */
  all(name: Name): string[] {
    return this.sinceNegation(name).flatMap(({ value }) => value ?? []);
  }

  integer(name: Name, min = 0, max = 2 ** 31 - 1): number | undefined {
    const text = this.text(name);
    return text === undefined ? undefined : parseInteger(text, `--${name}`, min, max);
  }

  /** Every number of every occurrence, as in `-p 1,2 -p 3`. */
  integers(name: Name, min = 0, max = 2 ** 31 - 1): number[] | undefined {
    const items = this.all(name).flatMap((list) => list.trim().split(/\s*,\s*|\s+/));
    return items.length === 0 ? undefined : items.map((item) => parseInteger(item, `--${name}`, min, max));
  }

  private sinceNegation(name: Name): Occurrence<Name>[] {
    const given = this.occurrences.filter((occurrence) => occurrence.name === name);
    return given.slice(given.findLastIndex(({ negated }) => negated) + 1);
  }
}

function parseInteger(text: string, option: string, min: number, max: number): number {
  const value = /^\s*[-+]?\d+\s*$/.test(text) ? Number(text) : NaN;
  if (value >= min && value <= max) return value;
  throw invalidArgument(`${option} takes a whole number from ${min} to ${max}, not '${text}'`);
}
