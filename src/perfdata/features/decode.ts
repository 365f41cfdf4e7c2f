import { checkAttrSize, readAttr } from '../attr';
import type { ByteReader } from '../byte-reader';
import { MAX_EVENTS, type PerfDataEvent } from '../event-table';
import { FEATURE_NAMES, type FeatureName, SECTION_SIZE } from '../format';
import { type Section, sectionOf } from '../source';
import { readTracingData } from '../tracing/tracing-data';
import { readBpfPrograms } from './bpf';
import { readBuildIds } from './build-ids';
import { readCaches, readCpuTopology, readMemoryTopology, readNumaNodes, readVersion } from './topology';
import type { EventDescription, Features, PmuCapabilities } from './types';

/** What has been read so far. */
interface Context {
  features: Features;
  events: readonly PerfDataEvent[];
}

function readEventDescriptions(reader: ByteReader): EventDescription[] {
  const start = reader.position;
  const count = reader.u32('event count');
  const attrSize = reader.u32('attr size');
  checkAttrSize(reader, start + 4, attrSize, reader.remaining);
  reader.checkCount('event count', start, count, attrSize + 8);
  if (count > MAX_EVENTS)
    throw reader.fault('event count', start, `is ${count}, but the most allowed is ${MAX_EVENTS}`);
  return Array.from({ length: count }, () => {
    const { attr } = readAttr(reader.part(attrSize, 'attr'));
    const at = reader.position;
    const idCount = reader.u32('id count');
    const name = reader.string('event name');
    reader.checkCount('id count', at, idCount, 8);
    return { name, attr, ids: Array.from({ length: idCount }, () => reader.u64('id')) };
  });
}

function readGroups(reader: ByteReader, { events }: Context): Features['groups'] {
  let free = 0;
  return reader.list('group count', 4, 12, () => {
    const name = reader.string('group name');
    const at = reader.position;
    const leader = reader.u32('leader');
    const size = reader.u32('member count');
    if (leader < free || size === 0 || leader + size > events.length) {
      const allowed = `only events ${free} to ${events.length - 1} are left to group`;
      throw reader.fault('group', at, `has ${size} members from event ${leader} on, but ${allowed}`);
    }
    free = leader + size;
    return { name, leader, size };
  });
}

function readAuxtraceIndex(reader: ByteReader): Section[] {
  // Android's simpleperf leaves the count out.
  const uncounted = reader.remaining % SECTION_SIZE === 0;
  const length = uncounted ? reader.remaining / SECTION_SIZE : reader.count('entry count', 8, SECTION_SIZE);
  return Array.from({ length }, () => sectionOf(reader, 'entry'));
}

function readCapabilities(reader: ByteReader): PmuCapabilities {
  return reader.list('capability count', 4, 8, () => ({
    name: reader.string('capability name'),
    value: reader.string('capability value'),
  }));
}

/** Some versions of perf leave a text feature empty when they have nothing to say. */
const text = (reader: ByteReader): string => (reader.remaining === 0 ? '' : reader.string('text'));

const DECODERS: Record<FeatureName, (reader: ByteReader, context: Context) => Features> = {
  TRACING_DATA: (reader) => ({ tracingData: readTracingData(reader) }),
  BUILD_ID: (reader) => ({ buildIds: readBuildIds(reader) }),
  HOSTNAME: (reader) => ({ hostname: text(reader) }),
  OSRELEASE: (reader) => ({ osRelease: text(reader) }),
  VERSION: (reader) => ({ version: text(reader) }),
  ARCH: (reader) => ({ arch: text(reader) }),
  NRCPUS: (reader) => ({ cpuCount: { available: reader.u32('available CPUs'), online: reader.u32('online CPUs') } }),
  CPUDESC: (reader) => ({ cpuDescription: text(reader) }),
  CPUID: (reader) => ({ cpuId: text(reader) }),
  TOTAL_MEM: (reader) => ({ totalMemoryKb: reader.number64('total memory') }),
  CMDLINE: (reader) => ({ commandLine: reader.list('argument count', 4, 4, () => reader.string('argument')) }),
  EVENT_DESC: (reader) => ({ eventDescriptions: readEventDescriptions(reader) }),
  CPU_TOPOLOGY: (reader, { features }) => ({ cpuTopology: readCpuTopology(reader, features.cpuCount?.available) }),
  NUMA_TOPOLOGY: (reader) => ({ numaNodes: readNumaNodes(reader) }),
  BRANCH_STACK: () => ({ branchStack: true }),
  PMU_MAPPINGS: (reader) => ({
    pmuMappings: reader.list('PMU count', 4, 8, () => ({ type: reader.u32('type'), name: reader.string('name') })),
  }),
  GROUP_DESC: (reader, context) => ({ groups: readGroups(reader, context) }),
  AUXTRACE: (reader) => ({ auxtraceIndex: readAuxtraceIndex(reader) }),
  STAT: () => ({ stat: true }),
  CACHE: (reader) => ({ caches: readCaches(reader) }),
  SAMPLE_TIME: (reader) => ({ sampleTime: { firstNs: reader.u64('first time'), lastNs: reader.u64('last time') } }),
  MEM_TOPOLOGY: (reader) => ({ memoryTopology: readMemoryTopology(reader) }),
  CLOCKID: (reader) => ({ clockResolutionNs: reader.number64('resolution') }),
  DIR_FORMAT: (reader) => ({ directoryFormat: reader.number64('version') }),
  BPF_PROG_INFO: (reader) => ({ bpfPrograms: readBpfPrograms(reader) }),
  BPF_BTF: (reader) => ({
    bpfBtf: reader.list('BTF count', 4, 8, () => ({
      id: reader.u32('BTF id'),
      data: reader.copy(reader.count('BTF size', 4, 1), 'BTF data'),
    })),
  }),
  COMPRESSED: (reader) => ({
    compressed: {
      version: reader.u32('version'),
      type: reader.u32('type'),
      level: reader.u32('level'),
      ratio: reader.u32('ratio'),
      mmapLength: reader.u32('buffer size'),
    },
  }),
  CPU_PMU_CAPS: (reader) => ({ cpuPmuCapabilities: readCapabilities(reader) }),
  CLOCK_DATA: (reader) => {
    readVersion(reader, 4);
    const clockId = reader.i32('clock id');
    return { clockData: { clockId, wallClockNs: reader.u64('wall clock time'), clockNs: reader.u64('clock time') } };
  },
  HYBRID_TOPOLOGY: (reader) => ({
    hybridTopology: reader.list('PMU count', 4, 8, () => ({
      pmu: reader.string('PMU name'),
      cpus: reader.string('CPU list'),
    })),
  }),
  PMU_CAPS: (reader) => ({
    pmuCapabilities: reader.list('PMU count', 4, 8, () => ({
      capabilities: readCapabilities(reader),
      pmu: reader.string('PMU name'),
    })),
  }),
};

/** The part of `Features` that one feature gives; nothing for one that is not known. */
export function decodeFeature(id: number, reader: ByteReader, context: Context): Features {
  const name = FEATURE_NAMES.get(id);
  return name ? DECODERS[name](reader, context) : {};
}
