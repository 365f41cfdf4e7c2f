import type { SymbolColumns } from '../native/names';
import { lastRowUpTo } from './address';

/** One object for each symbol of a binary, so identity tells functions apart. */
export interface NamedSymbol {
  readonly name: string;
  /** The link-time address. */
  readonly start: number;
  readonly end: number;
  /** False where the end is only the start of the next symbol. */
  readonly sized: boolean;
  /** How many of its bytes come before any other symbol starts, if that is known. */
  readonly ownSize?: number;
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

const underscoresOf = ({ name }: Alias): number => name.search(/[^_]|$/);

/** perf's order of preference among the names of one address, so that both tools show the same one. */
function better(first: Alias, second: Alias): Alias {
  const lead =
    Number(first.size > 0) - Number(second.size > 0) ||
    Number(second.binding === Binding.weak) - Number(first.binding === Binding.weak) ||
    Number(first.binding === Binding.global) - Number(second.binding === Binding.global) ||
    underscoresOf(second) - underscoresOf(first) ||
    first.name.length - second.name.length;
  return lead >= 0 ? first : second;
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
    const last = lastRowUpTo(address, starts);
    if (last < 0) return undefined;
    const nearest = this.symbolEndingAt(last);
    if (nearest.sized && address < nearest.end) return nearest;
    for (let row = last - 1; row >= 0 && row >= last - NESTING_LIMIT; row--) {
      if (address >= (starts[row] ?? 0) + (sizes[row] ?? 0)) continue;
      const outer = this.symbolEndingAt(lastRowUpTo(starts[row] ?? 0, starts));
      if (address < outer.end) return outer;
    }
    return address < nearest.end ? nearest : undefined;
  }

  /** The one symbol that stands for all the rows at an address, of which `last` is the last. */
  private symbolEndingAt(last: number): NamedSymbol {
    let symbol = this.byRow.get(last);
    if (symbol) return symbol;
    const { starts, sizes, bindings } = this.columns;
    const start = starts[last] ?? 0;
    const next = starts[last + 1] ?? Math.ceil(start / PAGE) * PAGE + PAGE;
    let best: Alias | undefined;
    let first = last;
    while (first > 0 && starts[first - 1] === start) first--;
    for (let row = first; row <= last; row++) {
      // As in perf, of the symbols without a size only the last reaches to the next address.
      const size = sizes[row] || (row === last ? next - start : 0);
      const alias = { name: this.nameOf(row), size, binding: bindings[row] ?? Binding.local };
      best = best ? better(best, alias) : alias;
    }
    const { name, size } = best as Alias;
    let sized = false;
    for (let row = first; row <= last; row++) sized ||= sizes[row] === size;
    this.byRow.set(last, (symbol = { name, start, end: start + size, sized, ownSize: Math.min(size, next - start) }));
    return symbol;
  }
}
