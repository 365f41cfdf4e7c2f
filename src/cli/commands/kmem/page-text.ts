import { printable } from '../../../base/printable';
import { MIGRATE_TYPES } from '../../../kmem/sort';
import type { PageEntry, PageStat, PageTotal } from '../../../kmem/types';
import type { LocalNumbers } from '../stat/numbers';
import { rowsOf, RULE, type Table } from './tables';

/** In the order of MIGRATE_TYPES. */
const TYPE_CELLS = ['UNMOVABL', 'RECLAIM', 'MOVABLE', 'RESERVED', 'CMA/ISLT', 'UNKNOWN'];
const TYPE_COLUMNS = ['Unmovable', 'Reclaimable', 'Movable', 'Reserved', 'CMA/Isolated'];
const USUAL_ORDERS = 11;
const MOST_ORDERS = 64;

/** perf's abbreviations, by the flag's name without its GFP_ or __GFP_. */
const SHORT_FLAGS = new Map(
  `TRANSHUGE=THP TRANSHUGE_LIGHT=THL HIGHUSER_MOVABLE=HUM HIGHUSER=HU USER=U KERNEL_ACCOUNT=KAC KERNEL=K NOFS=NF ATOMIC=A
  NOIO=NI NOWAIT=NW DMA=D HIGHMEM=HM DMA32=D32 HIGH=H IO=I FS=F NOWARN=NWR RETRY_MAYFAIL=R NOFAIL=NF NORETRY=NR COMP=C
  ZERO=Z NOMEMALLOC=NMA MEMALLOC=MA HARDWALL=HW THISNODE=TN RECLAIMABLE=RC MOVABLE=M ACCOUNT=AC WRITE=WR RECLAIM=R
  DIRECT_RECLAIM=DR KSWAPD_RECLAIM=KR`
    .split(/\s+/)
    .map((pair) => pair.split('=') as [string, string]),
);

function abbreviate(names: string): string {
  const known = names.split('|').flatMap((name) => SHORT_FLAGS.get(name.replace(/^_*GFP_/, '')) ?? []);
  return known.join('|') || printable(names);
}

type Cell = (count: number, width: number) => string;

function tableLines(stat: PageStat, tables: Table<PageEntry>[], cell: Cell, live: boolean, rawIp: boolean): string[] {
  const short = new Map(stat.gfpFlags.map(({ value, names }) => [value, abbreviate(names)]));
  const widest = [...short.values()].reduce((most, { length }) => Math.max(most, length), 0);
  const legend = stat.gfpFlags.map(({ value, names }) => {
    return `# ${value.toString(16).padStart(8, '0')}: ${(short.get(value) ?? '').padStart(widest)}: ${printable(names)}`;
  });
  const titles = [`${live ? ' Live' : 'Total'} alloc (KB)`, 'Hits', 'Order', 'Mig.type', 'GFP flags', 'Callsite'];
  const widths = [16, 16, 9, 5, 8, Math.max(widest, 'GFP flags'.length), 0];
  const cells = ({ page, bytes, hits, order, migrateType, gfpFlags, callsite }: PageEntry): string[] => [
    String(BigInt(page ?? 0)).padStart(16),
    cell(bytes / 1024, 16),
    cell(hits, 9),
    cell(order, 5),
    (TYPE_CELLS[MIGRATE_TYPES.indexOf(migrateType)] ?? '').padStart(8),
    short.get(gfpFlags) ?? '',
    callsite.name === null || rawIp ? callsite.address.slice(2) : printable(callsite.name),
  ];
  const bodies = tables.flatMap((table) => {
    // The table of callers is that of pages without its first column.
    const [first, entries] = table.of === 'caller' ? [1, stat.callers] : [0, stat.pages];
    const line = (texts: string[]): string => {
      const padded = texts.map((text, column) => text.padEnd(widths[column] ?? 0));
      return ` ${padded.slice(first).join(' | ')}`;
    };
    const rows = rowsOf(table, entries, (entry) => line(cells(entry)), line(widths.map(() => '...')));
    return ['', RULE, line(['PFN', ...titles]), RULE, ...rows, RULE];
  });
  return tables.length === 0 ? [] : ['#', '# GFP flags', '# ---------', ...legend, ...bodies];
}

function orderLines({ callers }: PageStat, cell: Cell): string[] {
  const orders = callers.reduce((most, { order }) => Math.max(most, order + 1), USUAL_ORDERS);
  const line = (first: string, cells: string[]): string =>
    [first.padStart(5), ...cells.map((text) => text.padStart(12))].join('  ');
  const rows = Array.from({ length: Math.min(orders, MOST_ORDERS) }, (_, order) => {
    const counts = TYPE_COLUMNS.map((_, type) =>
      callers
        .filter((entry) => entry.order === order && entry.migrateType === MIGRATE_TYPES[type])
        .reduce((sum, { hits }) => sum + hits, 0),
    );
    const cells = counts.map((count) => (count > 0 ? cell(count, 0) : '.'));
    return line(String(order), cells);
  });
  const rules = TYPE_COLUMNS.map(() => '-'.repeat(12));
  return [line('Order', TYPE_COLUMNS), line('-----', rules), ...rows];
}

export function pageLines(
  stat: PageStat,
  tables: Table<PageEntry>[],
  numbers: LocalNumbers,
  { live, rawIp }: { live: boolean; rawIp: boolean },
): string[] {
  const cell: Cell = (count, width) => numbers.grouped(String(Math.trunc(count))).padStart(width);
  const total = (title: string, { count, bytes }: PageTotal): string =>
    `${`Total ${title}`.padEnd(30)}: ${cell(count, 16)}   [ ${cell(bytes / 1024, 16)} KB ]`;
  const less = (a: PageTotal, b: PageTotal): PageTotal => ({ count: a.count - b.count, bytes: a.bytes - b.bytes });
  const matched = less(stat.frees, stat.unmatchedFrees);
  return [
    ...tableLines(stat, tables, cell, live, rawIp),
    '',
    'SUMMARY (page allocator)',
    '========================',
    total('allocation requests', stat.allocations),
    total('free requests', stat.frees),
    '',
    total('alloc+freed requests', matched),
    total('alloc-only requests', less(stat.allocations, matched)),
    total('free-only requests', stat.unmatchedFrees),
    '',
    total('allocation failures', stat.failures),
    '',
    ...orderLines(stat, cell),
  ];
}
