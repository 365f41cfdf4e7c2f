import { invalidArgument, PerfError } from '../base/errors';
import { readKernelFile, sysfsPath } from './files';

/** Twice the largest NR_CPUS that the kernel can be built with. */
const CPU_LIMIT = 16384;

/** Reads "0-3,8" as sorted, distinct CPU numbers. */
export function parseCpuList(text: string): number[] {
  const cpus = new Set<number>();
  for (const part of text.split(',')) {
    const match = /^\s*(\d+)(?:-(\d+))?\s*$/.exec(part);
    const first = Number(match?.[1]);
    const last = Number(match?.[2] ?? first);
    if (!(first <= last && last < CPU_LIMIT)) {
      throw invalidArgument(`'${text}' is not a list of CPUs`, `Write numbers below ${CPU_LIMIT}, as in 0-3,8.`);
    }
    for (let cpu = first; cpu <= last; cpu++) cpus.add(cpu);
  }
  return [...cpus].sort((a, b) => a - b);
}

/** The reverse of parseCpuList, for sorted numbers. */
export function formatCpuList(cpus: readonly number[]): string {
  const ranges: [number, number][] = [];
  for (const cpu of cpus) {
    const open = ranges.at(-1);
    if (open?.[1] === cpu - 1) open[1] = cpu;
    else ranges.push([cpu, cpu]);
  }
  return ranges.map(([first, last]) => (first === last ? `${first}` : `${first}-${last}`)).join(',');
}

export function onlineCpus(): number[] {
  const listed = readKernelFile(sysfsPath('devices/system/cpu/online'));
  if (listed) return parseCpuList(listed);
  // Some containers have no sysfs.
  const rows = readKernelFile('/proc/stat')?.match(/(?<=^cpu)\d+/gm);
  if (rows) return rows.map(Number);
  throw new PerfError('ERR_NO_SYSTEM_INFO', 'cannot tell which CPUs are online', { hint: 'Mount /sys or /proc.' });
}

/** The CPUs that a target names, all of which must be online. */
export function chooseCpus(cpus: string | readonly number[] = 'all'): number[] {
  const online = onlineCpus();
  if (cpus === 'all') return online;
  const chosen = parseCpuList(String(cpus));
  const offline = chosen.filter((cpu) => !online.includes(cpu));
  if (offline.length === 0) return chosen;
  throw invalidArgument(`CPU ${formatCpuList(offline)} is not online`, `Choose from ${formatCpuList(online)}.`);
}
