import type { SymbolColumns } from '../native/names';

/** One object for each symbol of a binary, so identity tells functions apart. */
export interface NamedSymbol {
  readonly name: string;
  /** The link-time address. */
  readonly start: number;
  readonly end: number;
  /** False where the end is only the start of the next symbol. */
  readonly sized: boolean;
}

export const Binding = { local: 0, global: 1, weak: 2 } as const;

const PAGE = 4096;
/** How many labels and smaller symbols may lie inside a function, before an address, without hiding the function. */
const NESTING_LIMIT = 16;

interface Alias {
  name: string;
  size: number;
  binding: number;
}

/** perf's order of preference among the names of one address, so that both tools show the same one. */
function merit({ name, size, binding }: Alias): number[] {
  const underscores = name.search(/[^_]|$/);
  return [
    Number(size > 0),
    Number(binding !== Binding.weak),
    Number(binding === Binding.global),
    -underscores,
    name.length,
  ];
}

function better(first: Alias, second: Alias): Alias {
  const theirs = merit(second);
  const leads = merit(first).map((value, rank) => value - (theirs[rank] ?? 0));
  return (leads.find((lead) => lead !== 0) ?? 0) >= 0 ? first : second;
}

/** Finds symbols by address. Names are read, demangled and compared only for the addresses asked about. */
export class SymbolTable {
  private readonly byRow = new Map<number, NamedSymbol>();

  constructor(
    private readonly columns: SymbolColumns,
    private readonly nameOf: (row: number) => string,
  ) {}

  get size(): number {
    return this.columns.starts.length;
  }

  find(address: number): NamedSymbol | undefined {
    const { starts, sizes } = this.columns;
    const last = this.lastRowUpTo(address);
    if (last < 0) return undefined;
    const nearest = this.symbolEndingAt(last);
    if (nearest.sized && address < nearest.end) return nearest;
    for (let row = last - 1; row >= 0 && row >= last - NESTING_LIMIT; row--) {
      if (address >= (starts[row] ?? 0) + (sizes[row] ?? 0)) continue;
      const outer = this.symbolEndingAt(this.lastRowUpTo(starts[row] ?? 0));
      if (address < outer.end) return outer;
    }
    return address < nearest.end ? nearest : undefined;
  }

  /** This runs for each distinct address, where the callback of `rowsUpTo` would cost more than the search. */
  private lastRowUpTo(address: number): number {
    const { starts } = this.columns;
    let row = -1;
    for (let step = 1 << (31 - Math.clz32(starts.length | 1)); step > 0; step >>= 1)
      if (row + step < starts.length && (starts[row + step] as number) <= address) row += step;
    return row;
  }

  /** The one symbol that stands for all the rows at an address, of which `last` is the last. */
  private symbolEndingAt(last: number): NamedSymbol {
    let symbol = this.byRow.get(last);
    if (symbol) return symbol;
    const { starts, sizes, bindings } = this.columns;
    const start = starts[last] ?? 0;
    const next = starts[last + 1] ?? Math.ceil(start / PAGE) * PAGE + PAGE;
    const aliases: Alias[] = [];
    for (let row = last; starts[row] === start; row--) {
      // As in perf, of the symbols without a size only the last reaches to the next address.
      const size = sizes[row] || (row === last ? next - start : 0);
      aliases.push({ name: this.nameOf(row), size, binding: bindings[row] ?? Binding.local });
    }
    const { name, size } = aliases.reverse().reduce(better);
    const sized = aliases.some((_, index) => sizes[last - index] === size);
    this.byRow.set(last, (symbol = { name, start, end: start + size, sized }));
    return symbol;
  }
}
