// The machine's CPUs, caches and NUMA nodes, from sysfs. Whatever sysfs does not report is left out.
import { onlineCpus, parseCpuList } from './cpus';
import { listKernelFolder, readKernelFile, readKernelNumber, sysfsPath } from './files';

export interface CpuPlace {
  cpu: number;
  /** `socket`, `die` and `core` are -1 if unknown. A core's number is unique only within its die. */
  socket: number;
  die: number;
  core: number;
}

export interface NumaNode {
  node: number;
  totalKb: number;
  freeKb: number;
  /** As sysfs writes it, such as "0-3,8". Empty for a node with memory only. */
  cpus: string;
}

export interface Cache {
  level: number;
  lineSize: number;
  sets: number;
  ways: number;
  /** `type`, `size` and `cpus` are as sysfs writes them: "Data", "32K", "0-1". */
  type: string;
  size: string;
  cpus: string;
}

const cpuPath = (cpu: number, file: string): string => sysfsPath(`devices/system/cpu/cpu${cpu}/${file}`);
const nodePath = (node: number, file: string): string => sysfsPath(`devices/system/node/node${node}/${file}`);

/** The sorted numbers N of the entries named PREFIX + N. */
function numberedEntries(folder: string, prefix: string): number[] {
  return listKernelFolder(folder)
    .filter((name) => name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length)))
    .map((name) => Number(name.slice(prefix.length)))
    .sort((a, b) => a - b);
}

/** One more than the highest CPU that is plugged in, online or not. */
export function presentCpuCount(): number {
  const present = readKernelFile(sysfsPath('devices/system/cpu/present'));
  return Math.max(...(present ? parseCpuList(present) : []), ...onlineCpus()) + 1;
}

/** Matches the core PMUs that list their CPUs in sysfs: those of Intel's hybrid processors, and Arm's. */
export const CORE_PMU_NAME = /^(cpu_|armv\d|apple_)/;

export function hasSeveralKindsOfCore(): boolean {
  const folder = sysfsPath('bus/event_source/devices');
  const cores = listKernelFolder(folder).filter((name) => CORE_PMU_NAME.test(name));
  return cores.length > 1 && cores.filter((name) => readKernelFile(`${folder}/${name}/cpus`)).length > 1;
}

export function cpuPlace(cpu: number): CpuPlace {
  const id = (name: string): number => readKernelNumber(cpuPath(cpu, `topology/${name}_id`)) ?? -1;
  return { cpu, socket: id('physical_package'), die: id('die'), core: id('core') };
}

/** Returns 0 where the kernel reports no clusters, as before Linux 5.16. Each die then counts as one cluster. */
export function clusterOf(cpu: number): number {
  return Math.max(readKernelNumber(cpuPath(cpu, 'topology/cluster_id')) ?? 0, 0);
}

/** From the largest unit to the smallest. Each lists the file's name since Linux 5.3, then any older name. */
const SIBLING_FILES = {
  socket: ['topology/package_cpus_list', 'topology/core_siblings_list'],
  die: ['topology/die_cpus_list'],
  l3: ['cache/index3/shared_cpu_list'],
  cluster: ['topology/cluster_cpus_list'],
  core: ['topology/core_cpus_list', 'topology/thread_siblings_list'],
};

export type CpuUnit = keyof typeof SIBLING_FILES;
export const CPU_UNITS = Object.keys(SIBLING_FILES) as CpuUnit[];

/** The CPUs that share a socket, die or the like with this one, as a list such as "0-3,8". */
export function siblingsOf(cpu: number, unit: CpuUnit): string | undefined {
  for (const file of SIBLING_FILES[unit]) {
    const list = readKernelFile(cpuPath(cpu, file));
    if (list) return list;
  }
  return undefined;
}

/** The CPUs of each socket, die or core. */
export function siblingLists(unit: CpuUnit): string[] {
  return [...new Set(onlineCpus().flatMap((cpu) => siblingsOf(cpu, unit) ?? []))];
}

export function numaNodes(): NumaNode[] {
  return numberedEntries(sysfsPath('devices/system/node'), 'node').map((node) => {
    const memory = readKernelFile(nodePath(node, 'meminfo')) ?? '';
    return {
      node,
      totalKb: Number(/MemTotal:\s*(\d+)/.exec(memory)?.[1] ?? 0),
      freeKb: Number(/MemFree:\s*(\d+)/.exec(memory)?.[1] ?? 0),
      cpus: readKernelFile(nodePath(node, 'cpulist')) ?? '',
    };
  });
}

/** The size of a hot-pluggable block of memory, and the blocks of each node. */
export function memoryBlocks(): { blockSize: bigint; nodes: { node: number; blocks: number[] }[] } | undefined {
  const size = readKernelFile(sysfsPath('devices/system/memory/block_size_bytes'));
  if (!size || !/^[\da-f]+$/.test(size)) return undefined;
  const nodes = numberedEntries(sysfsPath('devices/system/node'), 'node');
  return {
    blockSize: BigInt(`0x${size}`),
    nodes: nodes.map((node) => ({ node, blocks: numberedEntries(nodePath(node, ''), 'memory') })),
  };
}

/** Each cache once, lowest level first. */
export function caches(): Cache[] {
  const found = new Map<string, Cache>();
  for (const cpu of onlineCpus()) {
    for (const index of numberedEntries(cpuPath(cpu, 'cache'), 'index')) {
      const text = (file: string): string => readKernelFile(cpuPath(cpu, `cache/index${index}/${file}`)) ?? '';
      const cpus = text('shared_cpu_list');
      const key = `${index} ${cpus}`;
      if (found.has(key)) continue;
      found.set(key, {
        level: Number(text('level')),
        lineSize: Number(text('coherency_line_size')),
        sets: Number(text('number_of_sets')),
        ways: Number(text('ways_of_associativity')),
        type: text('type'),
        size: text('size'),
        cpus,
      });
    }
  }
  return [...found.values()].sort((a, b) => a.level - b.level);
}
