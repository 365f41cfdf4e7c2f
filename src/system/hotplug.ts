import { statSync } from 'node:fs';
import { formatCpuList, onlineCpus } from './cpus';
import { sysfsPath } from './files';

interface Watched {
  /** Where the events are opened. */
  cpus: readonly number[];
  /** Whether every CPU is wanted, and the list just names those that are online. */
  wantsAll?: boolean;
  /** The events count whole CPUs. The kernel ends those for good when their CPU goes offline, as it does to suspend. */
  wholeCpus: boolean;
}

/** The kernel makes this folder anew whenever the CPU comes online. */
function incarnationOf(cpu: number): number | undefined {
  try {
    return statSync(sysfsPath(`devices/system/cpu/cpu${cpu}/topology`)).ino;
  } catch {
    return undefined;
  }
}

/** Call it before the events are opened. What it returns gives a warning if a CPU has since run without them. */
export function watchHotplug({ cpus, wantsAll = false, wholeCpus }: Watched): () => string[] {
  const incarnations = new Map(cpus.map((cpu) => [cpu, wholeCpus ? incarnationOf(cpu) : undefined]));
  const isMissed = (cpu: number): boolean =>
    incarnations.has(cpu) ? wholeCpus && incarnationOf(cpu) !== incarnations.get(cpu) : wantsAll;
  return () => {
    const missed = onlineCpus().filter(isMissed);
    if (missed.length === 0) return [];
    return [`CPU ${formatCpuList(missed)} came online after the start, and what ran there since is missing`];
  };
}
