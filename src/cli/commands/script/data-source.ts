// union perf_mem_data_src of linux/perf_event.h, in perf's words.

const OPERATIONS = ['N/A', 'LOAD', 'STORE', 'PFETCH', 'EXEC'];
/** In both of these, bit 1 is a hit and bit 2 a miss. */
const LEVELS = [
  ...['N/A', '', '', 'L1', 'LFB/MAB', 'L2', 'L3', 'Local RAM', 'Remote RAM (1 hop)', 'Remote RAM (2 hops)'],
  ...['Remote Cache (1 hop)', 'Remote Cache (2 hops)', 'I/O', 'Uncached'],
];
const TLB_LEVELS = ['N/A', '', '', 'L1', 'L2', 'Walker', 'Fault'];
const LEVEL_NUMBERS: Record<number, string> = {
  9: 'CXL',
  10: 'I/O',
  11: 'Any cache',
  12: 'LFB/MAB',
  13: 'RAM',
  14: 'PMEM',
  15: 'N/A',
};
const HOPS = ['', 'core, same node ', 'node, same socket ', 'socket, same board ', 'board '];
const SNOOPS = ['N/A', 'None', 'Hit', 'Miss', 'HitM', 'Fwd', 'Peer'];

const namesOf = (bits: number, names: string[]): string[] => names.filter((name, bit) => name && bits & (1 << bit));
const either = (names: string[]): string => names.join(' or ') || 'N/A';
const outcome = (bits: number): string => (bits & 2 ? ' hit' : '') + (bits & 4 ? ' miss' : '');

/** Where a sampled memory access found its data. */
export function dataSourceText(value: bigint): string {
  const bits = (first: number, width: number): number => Number(BigInt.asUintN(width, value >> BigInt(first)));
  const [level, lock, tlb, number, blocked, hops] = [
    bits(5, 14),
    bits(24, 2),
    bits(26, 7),
    bits(33, 4),
    bits(40, 3),
    bits(43, 3),
  ];
  const levels = [...(hops ? [] : namesOf(level, LEVELS)), ...(number ? [LEVEL_NUMBERS[number] ?? `L${number}`] : [])];
  const parts = [
    `OP ${namesOf(bits(0, 5), OPERATIONS)[0] ?? 'No'}`,
    `LVL ${bits(37, 1) ? 'Remote ' : ''}${HOPS[hops] ?? ''}${either(levels)}${outcome(level)}`,
    `SNP ${either(namesOf(bits(19, 5) | (bits(38, 2) << 5), SNOOPS))}`,
    `TLB ${either(namesOf(tlb, TLB_LEVELS))}${outcome(tlb)}`,
    `LCK ${namesOf(lock, ['N/A', 'Yes'])[0] ?? 'No'}`,
    `BLK  ${blocked & 1 || !blocked ? 'N/A' : namesOf(blocked, ['', 'Data', 'Addr']).join(' ')}`,
  ];
  return `${value.toString(16).padStart(16)} |${parts.join('|')}`;
}
