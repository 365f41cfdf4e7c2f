import { encodeAttr } from '../../system/attr';
import type { BuildIdEntry, CpuTopology, Features, PmuCapabilities } from '../features/types';
import { FeatureId, Misc } from '../format';
import { ByteWriter, NAME_ALIGNMENT } from './byte-writer';
import { attrsOfOneSize } from './layout';

/** Tracing data is taken as bytes, from `encodeTracingData`. */
export type WritableFeatures = Omit<
  Features,
  'tracingData' | 'auxtraceIndex' | 'directoryFormat' | 'bpfPrograms' | 'bpfBtf'
> & { tracingData?: Uint8Array };

const BUILD_ID_SPACE = 20;
const LAYOUT_VERSION = 1;

/** The feature holds these with type 0; a stream holds them as BUILD_ID records. perf cuts a longer id short too. */
export function writeBuildId(out: ByteWriter, type: number, { buildId, path, pid, cpuMode }: BuildIdEntry): void {
  const id = Buffer.from(buildId, 'hex').subarray(0, BUILD_ID_SPACE);
  out.record(type, cpuMode | Misc.buildIdSize, () =>
    out
      .u32(pid)
      .bytes(Buffer.concat([id], BUILD_ID_SPACE))
      .u32(id.length)
      .text(path, NAME_ALIGNMENT),
  );
}

function writeTopology(out: ByteWriter, topology: CpuTopology): void {
  const strings = (lists: string[]): unknown => out.list(lists, (list) => out.string(list));
  strings(topology.socketSiblings);
  strings(topology.threadSiblings);
  for (const { core, socket } of topology.cpus) out.u32(core).u32(socket);
  if (topology.dieSiblings.length === 0) return;
  strings(topology.dieSiblings);
  for (const { die } of topology.cpus) out.u32(die ?? -1);
}

function writeCapabilities(out: ByteWriter, capabilities: PmuCapabilities): ByteWriter {
  return out.list(capabilities, ({ name, value }) => out.string(name).string(value));
}

const writeString = (out: ByteWriter, text: string): unknown => out.string(text);
const writeNothing = (): undefined => undefined;

type Values = Required<WritableFeatures>;
type Encoders = { [Key in keyof Values]: [bit: number, write: (out: ByteWriter, value: Values[Key]) => unknown] };

const ENCODERS: Encoders = {
  tracingData: [FeatureId.TRACING_DATA, (out, bytes) => out.bytes(bytes)],
  buildIds: [
    FeatureId.BUILD_ID,
    (out, entries) => {
      for (const entry of entries) writeBuildId(out, 0, entry);
    },
  ],
  hostname: [FeatureId.HOSTNAME, writeString],
  osRelease: [FeatureId.OSRELEASE, writeString],
  version: [FeatureId.VERSION, writeString],
  arch: [FeatureId.ARCH, writeString],
  cpuCount: [FeatureId.NRCPUS, (out, { available, online }) => out.u32(available).u32(online)],
  cpuDescription: [FeatureId.CPUDESC, writeString],
  cpuId: [FeatureId.CPUID, writeString],
  totalMemoryKb: [FeatureId.TOTAL_MEM, (out, kb) => out.u64(kb)],
  commandLine: [FeatureId.CMDLINE, (out, words) => out.list(words, (word) => out.string(word))],
  eventDescriptions: [
    FeatureId.EVENT_DESC,
    (out, events) => {
      const attrs = attrsOfOneSize(events.map(({ attr }) => encodeAttr(attr)));
      out.u32(events.length).u32(attrs[0]?.length ?? 0);
      events.forEach(({ name, attr, ids }, index) => {
        out.bytes(attrs[index] ?? encodeAttr(attr));
        out.u32(ids.length).string(name);
        for (const id of ids) out.u64(id);
      });
    },
  ],
  cpuTopology: [FeatureId.CPU_TOPOLOGY, writeTopology],
  numaNodes: [
    FeatureId.NUMA_TOPOLOGY,
    (out, nodes) => out.list(nodes, (node) => out.u32(node.node).u64(node.totalKb).u64(node.freeKb).string(node.cpus)),
  ],
  branchStack: [FeatureId.BRANCH_STACK, writeNothing],
  pmuMappings: [FeatureId.PMU_MAPPINGS, (out, pmus) => out.list(pmus, ({ name, type }) => out.u32(type).string(name))],
  groups: [
    FeatureId.GROUP_DESC,
    (out, groups) => out.list(groups, ({ name, leader, size }) => out.string(name).u32(leader).u32(size)),
  ],
  stat: [FeatureId.STAT, writeNothing],
  caches: [
    FeatureId.CACHE,
    (out, caches) =>
      out.u32(LAYOUT_VERSION).list(caches, (cache) => {
        out.u32(cache.level).u32(cache.lineSize).u32(cache.sets).u32(cache.ways);
        out.string(cache.type).string(cache.size).string(cache.cpus);
      }),
  ],
  sampleTime: [FeatureId.SAMPLE_TIME, (out, { firstNs, lastNs }) => out.u64(firstNs).u64(lastNs)],
  memoryTopology: [
    FeatureId.MEM_TOPOLOGY,
    (out, { blockSize, nodes }) => {
      out.u64(LAYOUT_VERSION).u64(blockSize).u64(nodes.length);
      for (const { node, blockCount, blocks } of nodes) {
        out.u64(node).u64(blockCount).u64(blockCount);
        out.bytes(Buffer.concat([blocks], Math.ceil(blockCount / 64) * 8));
      }
    },
  ],
  clockResolutionNs: [FeatureId.CLOCKID, (out, resolution) => out.u64(resolution)],
  compressed: [
    FeatureId.COMPRESSED,
    (out, { version, type, level, ratio, mmapLength }) =>
      out.u32(version).u32(type).u32(level).u32(ratio).u32(mmapLength),
  ],
  cpuPmuCapabilities: [FeatureId.CPU_PMU_CAPS, writeCapabilities],
  clockData: [
    FeatureId.CLOCK_DATA,
    (out, { clockId, wallClockNs, clockNs }) => out.u32(LAYOUT_VERSION).u32(clockId).u64(wallClockNs).u64(clockNs),
  ],
  hybridTopology: [
    FeatureId.HYBRID_TOPOLOGY,
    (out, pmus) => out.list(pmus, ({ pmu, cpus }) => out.string(pmu).string(cpus)),
  ],
  pmuCapabilities: [
    FeatureId.PMU_CAPS,
    (out, pmus) => out.list(pmus, ({ pmu, capabilities }) => writeCapabilities(out, capabilities).string(pmu)),
  ],
};

function encodeFeature<Key extends keyof Values>(key: Key, value: Values[Key]): [number, Uint8Array] {
  const [bit, write] = ENCODERS[key];
  const out = new ByteWriter();
  write(out, value);
  return [bit, out.finish()];
}

export function encodeFeatures(features: WritableFeatures): Map<number, Uint8Array> {
  return new Map(
    (Object.keys(ENCODERS) as (keyof Values)[]).flatMap((key) => {
      const value = features[key];
      return value === undefined ? [] : [encodeFeature(key, value)];
    }),
  );
}
