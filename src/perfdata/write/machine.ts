// The header features that describe this machine.
import { hostname, machine, release, totalmem } from 'node:os';
import { packageVersion } from '../../base/version';
import { onlineCpus } from '../../system/cpus';
import { listKernelFolder, readKernelFile, readKernelNumber, sysfsPath } from '../../system/files';
import { caches, cpuPlace, memoryBlocks, numaNodes, presentCpuCount, siblingLists } from '../../system/topology';
import type { MemoryTopology } from '../features/types';
import type { WritableFeatures } from './features';

function unlessEmpty<Item>(items: Item[]): Item[] | undefined {
  return items.length > 0 ? items : undefined;
}

function describeCpu(): WritableFeatures {
  const text = readKernelFile('/proc/cpuinfo') ?? '';
  const field = (name: string): string | undefined => new RegExp(`^${name}\\s*: (.*)$`, 'm').exec(text)?.[1];
  const x86 = ['vendor_id', 'cpu family', 'model', 'stepping'].map(field);
  const arm64 = readKernelFile(sysfsPath('devices/system/cpu/cpu0/regs/identification/midr_el1'));
  return {
    cpuDescription: field('model name')?.replace(/\s+/g, ' '),
    cpuId: x86.every(Boolean) ? x86.join(',') : arm64,
  };
}

function describePmus(): WritableFeatures {
  const folder = sysfsPath('bus/event_source/devices');
  const pmus = listKernelFolder(folder).map((name) => ({
    name,
    type: readKernelNumber(`${folder}/${name}/type`),
    cpus: readKernelFile(`${folder}/${name}/cpus`),
    capabilities: listKernelFolder(`${folder}/${name}/caps`).map((capability) => ({
      name: capability,
      value: readKernelFile(`${folder}/${name}/caps/${capability}`) ?? '',
    })),
  }));
  const capable = pmus.filter(({ capabilities }) => capabilities.length > 0);
  return {
    pmuMappings: unlessEmpty(pmus.flatMap(({ name, type }) => (type === undefined ? [] : [{ name, type }]))),
    hybridTopology: unlessEmpty(
      pmus.flatMap(({ name, cpus }) => (name.startsWith('cpu_') && cpus ? [{ pmu: name, cpus }] : [])),
    ),
    cpuPmuCapabilities: capable.find(({ name }) => name === 'cpu')?.capabilities,
    pmuCapabilities: unlessEmpty(
      capable.filter(({ name }) => name !== 'cpu').map(({ name, capabilities }) => ({ pmu: name, capabilities })),
    ),
  };
}

function describeMemory(): MemoryTopology | undefined {
  const memory = memoryBlocks();
  if (!memory) return undefined;
  const nodes = memory.nodes.map(({ node, blocks: numbers }) => {
    const blockCount = (numbers.at(-1) ?? 0) + 1;
    const blocks = new Uint8Array(Math.ceil(blockCount / 8));
    for (const block of numbers) blocks[block >> 3] = (blocks[block >> 3] ?? 0) | (1 << (block & 7));
    return { node, blockCount, blocks };
  });
  return { blockSize: memory.blockSize, nodes };
}

export function describeMachine(): WritableFeatures {
  const available = presentCpuCount();
  return {
    hostname: hostname(),
    osRelease: release(),
    version: `perf-node ${packageVersion()}`,
    arch: machine(),
    cpuCount: { available, online: onlineCpus().length },
    totalMemoryKb: Math.floor(totalmem() / 1024),
    cpuTopology: {
      socketSiblings: siblingLists('socket'),
      threadSiblings: siblingLists('core'),
      dieSiblings: siblingLists('die'),
      cpus: Array.from({ length: available }, (_, cpu) => cpuPlace(cpu)),
    },
    numaNodes: unlessEmpty(numaNodes()),
    caches: unlessEmpty(caches()),
    memoryTopology: describeMemory(),
    ...describeCpu(),
    ...describePmus(),
  };
}
