import { statSync } from 'node:fs';
import { formatCpuList, onlineCpus } from './cpus';
import { sysfsPath } from './files';

interface Watched {
  /** The CPUs on which the events are opened. */
  cpus: readonly number[];
  /** True if the user asked for every CPU, and `cpus` lists only those that were online. */
  wantsAll?: boolean;
  /** The events count whole CPUs. The kernel stops those for good when their CPU goes offline, as in a suspend. */
  wholeCpus: boolean;
}

/** A number that changes each time the CPU comes online, because the kernel then recreates this folder. */
function topologyInodeOf(cpu: number): number | undefined {
  try {
    return statSync(sysfsPath(`devices/system/cpu/cpu${cpu}/topology`)).ino;
  } catch {
    return undefined;
  }
}

/** Call this before opening the events. The function that it returns warns of CPUs that have since run unmeasured. */
export function watchHotplug({ cpus, wantsAll = false, wholeCpus }: Watched): () => string[] {
  const inodes = new Map(cpus.map((cpu) => [cpu, wholeCpus ? topologyInodeOf(cpu) : undefined]));
  const isMissed = (cpu: number): boolean =>
    inodes.has(cpu) ? wholeCpus && topologyInodeOf(cpu) !== inodes.get(cpu) : wantsAll;
  return () => {
    const missed = onlineCpus().filter(isMissed);
    if (missed.length === 0) return [];
    return [`CPU ${formatCpuList(missed)} came online after the start, and what ran there since is missing`];
  };
}
