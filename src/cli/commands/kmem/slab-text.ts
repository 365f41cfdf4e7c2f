import { printable } from '../../../base/printable';
import { fragmentation } from '../../../kmem/sort';
import type { SlabEntry, SlabStat } from '../../../kmem/types';
import type { LocalNumbers } from '../stat/numbers';
import { rowsOf, RULE, type Table } from './tables';

const MORE = ' ...                                | ...             | ...             | ...      | ...       | ...   ';

/** As printf rounds: a value that lies exactly halfway goes to the even digit, where toFixed goes up. */
function fixed(value: number, digits: number): string {
  const isHalfway = (value * 2 ** (digits + 1)) % 2 === 1;
  const below = Math.floor(value * 10 ** digits);
  return (isHalfway && below % 2 === 0 ? below / 10 ** digits : value).toFixed(digits);
}

export function slabLines(stat: SlabStat, tables: Table<SlabEntry>[], numbers: LocalNumbers, rawIp: boolean): string[] {
  const row = (entry: SlabEntry): string => {
    const { callsite, pointer, hits } = entry;
    const { name, offset, address } = callsite;
    const place = pointer ?? (name === null || rawIp ? address : `${printable(name)}+${(offset ?? 0).toString(16)}`);
    const size = (bytes: number): string =>
      `${String(bytes).padStart(9)}/${String(Math.floor(bytes / hits)).padEnd(5)}`;
    const counts = [String(hits).padStart(8), String(entry.pingPongs).padStart(9)];
    const waste = `${numbers.plain(fixed(fragmentation(entry), 3)).padStart(6)}%`;
    return ` ${[place.padEnd(34), size(entry.allocatedBytes), size(entry.requestedBytes), ...counts, waste].join(' | ')}`;
  };
  const tableLines = tables.flatMap((table) => {
    const [title, entries] = table.of === 'caller' ? ['Callsite', stat.callers] : ['Alloc Ptr', stat.objects];
    const heading = ` ${title.padEnd(34)} | Total_alloc/Per | Total_req/Per   | Hit      | Ping-pong | Frag`;
    return [RULE, heading, RULE, ...rowsOf(table, entries, row, MORE), RULE];
  });
  const { requestedBytes, allocatedBytes, freedBytes } = stat;
  const grouped = (count: number | null): string => numbers.grouped(String(count ?? '?'));
  return [
    ...tableLines,
    '',
    'SUMMARY (SLAB allocator)',
    '========================',
    `Total bytes requested: ${grouped(requestedBytes)}`,
    `Total bytes allocated: ${grouped(allocatedBytes)}`,
    `Total bytes freed:     ${grouped(freedBytes)}`,
    ...(allocatedBytes > freedBytes ? [`Net total bytes allocated: ${grouped(allocatedBytes - freedBytes)}`] : []),
    `Total bytes wasted on internal fragmentation: ${grouped(allocatedBytes - requestedBytes)}`,
    `Internal fragmentation: ${numbers.plain(fixed(fragmentation(stat), 6))}%`,
    `Cross CPU allocations: ${grouped(stat.crossNodeAllocations)}/${grouped(stat.allocations)}`,
  ];
}
