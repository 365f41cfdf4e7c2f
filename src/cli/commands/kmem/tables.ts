import { invalidArgument } from '../../../base/errors';
import { pageSorter, slabSorter, type Sorter } from '../../../kmem/sort';
import type { PageEntry, SlabEntry } from '../../../kmem/types';
import type { Occurrence } from '../../options/arguments';

export interface Table<Entry> {
  /** Whether it has a row for each callsite, or for each object or page. */
  of: 'caller' | 'alloc';
  sort: Sorter<Entry> | undefined;
  lines: number;
}

/** As in perf, --sort and --line apply to the allocator and the table that were named last before them. */
export function tablesOf(
  occurrences: readonly Occurrence<string>[],
  usualAllocator: 'slab' | 'page',
): { slab: Table<SlabEntry>[]; page: Table<PageEntry>[] } {
  const shown = new Set<string>();
  const lines = { caller: Infinity, alloc: Infinity };
  const keys = new Map<string, string[]>();
  let allocator = usualAllocator;
  let table: Table<never>['of'] = 'alloc';
  for (const { name, negated, value = '' } of occurrences) {
    if (negated) shown.delete(name);
    else if (name === 'slab' || name === 'page') allocator = name;
    else if (name === 'caller' || name === 'alloc') shown.add((table = name));
    else if (name === 'sort')
      keys.set(allocator + table, [...(keys.get(allocator + table) ?? []), ...value.split(',')]);
    else if (name === 'line') {
      if (!/^\d+$/.test(value)) throw invalidArgument(`--line takes a whole number, not '${value}'`);
      lines[table] = Number(value);
    }
  }
  const tables = <Entry>(owner: string, sorter: (names: string[]) => Sorter<Entry>): Table<Entry>[] =>
    (['caller', 'alloc'] as const)
      .map((of) => {
        const names = keys.get(owner + of);
        return { of, sort: names && sorter(names), lines: lines[of] };
      })
      .filter(({ of }) => shown.has(of));
  return { slab: tables('slab', slabSorter), page: tables('page', pageSorter) };
}

export const RULE = '-'.repeat(105);

/** The rows that the table shows, and `more` if there are others. */
export function rowsOf<Entry>(
  { sort, lines }: Table<Entry>,
  entries: readonly Entry[],
  row: (entry: Entry) => string,
  more: string,
): string[] {
  const rows = (sort?.(entries) ?? entries).slice(0, lines).map(row);
  return rows.length < entries.length ? [...rows, more] : rows;
}
