// The events that have a name on every machine.
import { EventType, type EventAttr } from '../system/attr';
import type { ToolEvent } from './spec';

/** Indexed by `config`. Each entry is the name that perf gives the event, then its other spellings. */
export const HARDWARE_NAMES = [
  ['cycles', 'cpu-cycles'],
  ['instructions'],
  ['cache-references'],
  ['cache-misses'],
  ['branches', 'branch-instructions'],
  ['branch-misses'],
  ['bus-cycles'],
  ['stalled-cycles-frontend', 'idle-cycles-frontend'],
  ['stalled-cycles-backend', 'idle-cycles-backend'],
  ['ref-cycles'],
];

export const SOFTWARE_NAMES = [
  ['cpu-clock'],
  ['task-clock'],
  ['page-faults', 'faults'],
  ['context-switches', 'cs'],
  ['cpu-migrations', 'migrations'],
  ['minor-faults'],
  ['major-faults'],
  ['alignment-faults'],
  ['emulation-faults'],
  ['dummy'],
  ['bpf-output'],
  ['cgroup-switches'],
];

export const TOOL_EVENTS: readonly ToolEvent[] = ['duration_time', 'user_time', 'system_time'];

/** A cache event's `config` is three bytes, which index these three tables. */
export const CACHES = [
  ['L1-dcache', 'l1-d', 'l1d', 'L1-data'],
  ['L1-icache', 'l1-i', 'l1i', 'L1-instruction'],
  ['LLC', 'L2'],
  ['dTLB', 'd-tlb', 'Data-TLB'],
  ['iTLB', 'i-tlb', 'Instruction-TLB'],
  ['branch', 'bpu', 'btb', 'bpc'],
  ['node'],
];
export const CACHE_OPERATIONS = [
  ['load', 'loads', 'read'],
  ['store', 'stores', 'write'],
  ['prefetch', 'prefetches', 'speculative-read', 'speculative-load'],
];
const CACHE_RESULTS = [
  ['refs', 'Reference', 'ops', 'access'],
  ['misses', 'miss'],
];

/** Nothing stores to the instruction cache, and the instruction TLB and the branch predictor are only read. */
export function cacheHasOperation(cache: number, operation: number): boolean {
  return operation === 0 || !(cache === 4 || cache === 5 || (cache === 1 && operation === 1));
}

/** Finds the row whose spelling starts `text` as whole words, and returns it with the words that remain. */
function takeWords(table: string[][], text: string): [row: number, rest: string] | undefined {
  for (const [row, spellings] of table.entries()) {
    const found = spellings.find((spelling) => text.startsWith(`${spelling}-`));
    if (found) return [row, text.slice(found.length + 1)];
  }
  return undefined;
}

/** Parses a cache's name, then an operation and a result in either order. They default to loads and accesses. */
function cacheConfig(name: string): number | undefined {
  const start = takeWords(CACHES, `${name}-`);
  if (!start) return undefined;
  const [cache, words] = start;
  const earlyResult = takeWords(CACHE_RESULTS, words);
  const afterResult = earlyResult?.[1] ?? words;
  const [operation, afterOperation] = takeWords(CACHE_OPERATIONS, afterResult) ?? [0, afterResult];
  const [result, rest] = earlyResult
    ? [earlyResult[0], afterOperation]
    : (takeWords(CACHE_RESULTS, afterOperation) ?? [0, afterOperation]);
  return rest === '' && cacheHasOperation(cache, operation) ? cache | (operation << 8) | (result << 16) : undefined;
}

/** The type and config of a hardware, software, cache or tool event's name. */
export function symbolAttr(name: string): EventAttr | undefined {
  const indexIn = (table: string[][], wanted: string) => table.findIndex((names) => names.includes(wanted));
  const software = indexIn(SOFTWARE_NAMES, TOOL_EVENTS.includes(name as ToolEvent) ? 'dummy' : name);
  if (software >= 0) return { type: EventType.software, config: BigInt(software) };
  const hardware = indexIn(HARDWARE_NAMES, name);
  if (hardware >= 0) return { type: EventType.hardware, config: BigInt(hardware) };
  const cache = cacheConfig(name);
  return cache === undefined ? undefined : { type: EventType.cache, config: BigInt(cache) };
}
