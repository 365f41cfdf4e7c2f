// Which thread empties the rings of which CPUs, for the option `threads`.
import { invalidArgument } from '../base/errors';
import { formatCpuList, onlineCpus, parseCpuList } from '../system/cpus';
import { numaNodes, siblingLists } from '../system/topology';
import { isStream } from './destination';
import type { RecordOptions } from './options';

export interface RingThread {
  /** The CPUs whose rings it empties. */
  reads: number[];
  runsOn: number[];
}

const NAMED_LAYOUTS = new Map<string, () => string[]>([
  ['cpu', () => onlineCpus().map(String)],
  ['core', () => siblingLists('core')],
  ['package', () => siblingLists('socket')],
  ['numa', () => numaNodes().flatMap(({ cpus }) => cpus || [])],
]);

function parseMasks(layout: string): RingThread[] {
  if (!/^([\d,-]+\/[\d,-]+(:|$))+$/.test(layout))
    throw invalidArgument(`--threads takes cpu, core, package, numa, or masks such as 0-3/3:4-7/4, not '${layout}'`);
  const online = onlineCpus();
  const taken = { read: new Set<number>(), 'run on': new Set<number>() };
  const take = (list: string, use: keyof typeof taken): number[] => {
    const cpus = parseCpuList(list).filter((cpu) => online.includes(cpu));
    if (cpus.length === 0)
      throw invalidArgument(`the mask ${list} of --threads has no online CPU`, `Choose from ${formatCpuList(online)}.`);
    const shared = cpus.filter((cpu) => taken[use].has(cpu));
    if (shared.length > 0) throw invalidArgument(`two threads of --threads would ${use} CPU ${formatCpuList(shared)}`);
    for (const cpu of cpus) taken[use].add(cpu);
    return cpus;
  };
  return Array.from(layout.matchAll(/([^:/]+)\/([^:/]+)/g), ([, reads = '', runsOn = '']) => ({
    reads: take(reads, 'read'),
    runsOn: take(runsOn, 'run on'),
  }));
}

/** The drain thread itself empties the rings that none of these threads reads. */
export function ringThreadsFor({ threads = false, perThread, output }: RecordOptions): RingThread[] {
  if (threads === false) return [];
  if (perThread) throw invalidArgument('--threads divides the rings by CPU, so it excludes --per-thread');
  if (typeof output === 'number' || (output !== undefined && isStream(output)))
    throw invalidArgument('--threads is not available in pipe mode', 'Name a file with -o.');
  const layout = threads === true || threads === '' ? 'cpu' : threads;
  const lists = NAMED_LAYOUTS.get(layout.toLowerCase())?.();
  if (!lists) return parseMasks(layout);
  // Where sysfs shows no such units, all CPUs are in one.
  const units = lists.length > 0 ? lists.map(parseCpuList) : [onlineCpus()];
  return units.map((cpus) => ({ reads: cpus, runsOn: cpus }));
}
