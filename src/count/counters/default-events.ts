import { pmuHasAlias } from '../../events/pmus';

/** What each level of `-d` adds. */
const DETAILS = [
  'L1-dcache-loads,L1-dcache-load-misses,LLC-loads,LLC-load-misses',
  'L1-icache-loads,L1-icache-load-misses,dTLB-loads,dTLB-load-misses,iTLB-loads,iTLB-load-misses',
  'L1-dcache-prefetches,L1-dcache-prefetch-misses',
];

/** perf's default set. */
export function defaultEvents(countsCpus = false): string[] {
  const stalls = ['stalled-cycles-frontend', 'stalled-cycles-backend'].filter((name) => pmuHasAlias('cpu', name));
  const software = [countsCpus ? 'cpu-clock' : 'task-clock', 'context-switches', 'cpu-migrations', 'page-faults'];
  return [[...software, 'cycles', ...stalls, 'instructions', 'branches', 'branch-misses'].join(',')];
}

export function detailEvents(level: number): string[] {
  return DETAILS.slice(0, level);
}
