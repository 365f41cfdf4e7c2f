import { invalidArgument } from '../base/errors';
import type { MigrateType, PageEntry, SlabEntry } from './types';

type Keys<Entry> = Record<string, (entry: Entry) => number | bigint>;

/** In the order of perf's columns. */
export const MIGRATE_TYPES: readonly MigrateType[] = [
  'unmovable',
  'reclaimable',
  'movable',
  'reserved',
  'cma-or-isolated',
  'unknown',
];

/** The percentage of what was allocated that nobody asked for. */
export function fragmentation(entry: Pick<SlabEntry, 'requestedBytes' | 'allocatedBytes'>): number {
  return entry.allocatedBytes === 0 ? 0 : 100 - (100 * entry.requestedBytes) / entry.allocatedBytes;
}

const SLAB_KEYS: Keys<SlabEntry> = {
  ptr: ({ pointer }) => BigInt(pointer ?? 0),
  callsite: ({ callsite }) => BigInt(callsite.address),
  bytes: ({ allocatedBytes }) => allocatedBytes,
  hit: ({ hits }) => hits,
  pingpong: ({ pingPongs }) => pingPongs,
  frag: fragmentation,
};

const PAGE_KEYS: Keys<PageEntry> = {
  page: ({ page }) => BigInt(page ?? 0),
  callsite: ({ callsite }) => BigInt(callsite.address),
  bytes: ({ bytes }) => bytes,
  hit: ({ hits }) => hits,
  order: ({ order }) => order,
  migtype: ({ migrateType }) => MIGRATE_TYPES.indexOf(migrateType),
  gfp: ({ gfpFlags }) => gfpFlags,
};

export type Sorter<Entry> = (entries: readonly Entry[]) => Entry[];

/** The largest come first by `names`, and among equals the smallest by `ties`. */
function sorter<Entry>(keys: Keys<Entry>, names: readonly string[], ties: readonly string[]): Sorter<Entry> {
  const readers = [...names, ...ties].map((name) => {
    const read = Object.hasOwn(keys, name) && keys[name];
    if (read) return read;
    const hint = `Here they are ${Object.keys(keys).join(', ')}. --sort applies to the --slab or --page before it.`;
    throw invalidArgument(`'${name}' is not a sort key`, hint);
  });
  return (entries) =>
    entries
      .map((entry) => ({ entry, values: readers.map((read) => read(entry)) }))
      .sort((a, b) => {
        const at = a.values.findIndex((value, index) => value !== b.values[index]);
        if (at < 0) return 0;
        const isLarger = (a.values[at] ?? 0) > (b.values[at] ?? 0);
        return isLarger === at < names.length ? -1 : 1;
      })
      .map(({ entry }) => entry);
}

export function slabSorter(names: readonly string[] = ['frag', 'hit', 'bytes']): Sorter<SlabEntry> {
  return sorter(SLAB_KEYS, names, ['ptr', 'callsite']);
}

export function pageSorter(names: readonly string[] = ['bytes', 'hit']): Sorter<PageEntry> {
  return sorter(PAGE_KEYS, names, ['page', 'order', 'migtype', 'gfp', 'callsite']);
}
