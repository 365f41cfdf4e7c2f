import type { EventAttr } from '../../system/attr';
import type { Cache } from '../../system/topology';
import type { TracingData } from '../tracing/types';

export interface BuildIdEntry {
  /** In hex. */
  buildId: string;
  path: string;
  /** -1 for the host, else the process of a guest machine. */
  pid: number;
  /** 1 for the kernel and its modules, 2 for user space; 4 and 5 for those of a guest. */
  cpuMode: number;
}

export interface EventDescription {
  name: string;
  attr: EventAttr;
  /** What the kernel calls this event on each CPU and thread it was opened for. */
  ids: bigint[];
}

export interface CpuTopology {
  /** Each is a list of CPUs as sysfs writes it, such as "0-3,8". */
  socketSiblings: string[];
  threadSiblings: string[];
  dieSiblings: string[];
  /** One for each available CPU, with -1 for one that was offline. Empty in old files. */
  cpus: { core: number; socket: number; die?: number }[];
}

export interface MemoryTopology {
  blockSize: bigint;
  /** Block N belongs to a node if bit N % 8 of `blocks[N / 8]` is set. */
  nodes: { node: number; blockCount: number; blocks: Uint8Array }[];
}

export interface BpfProgram {
  id: number;
  type: number;
  name: string;
  /** In hex. */
  tag: string;
  /** The compiled code of the program and of each function that it calls. */
  functions: { address: bigint; size: number }[];
}

export interface Compression {
  version: number;
  /** 1 is zstd. */
  type: number;
  level: number;
  ratio: number;
  /** The most that one compressed record expands to; perf allocates this much for each. */
  mmapLength: number;
}

/** One instant on both the wall clock and the clock that stamps the samples. */
export interface ClockData {
  clockId: number;
  wallClockNs: bigint;
  clockNs: bigint;
}

export type PmuCapabilities = { name: string; value: string }[];

/** What a recording says about itself and its machine. Any of it may be absent. */
export interface Features {
  tracingData?: TracingData;
  buildIds?: BuildIdEntry[];
  hostname?: string;
  osRelease?: string;
  /** The version of the program that made the recording. */
  version?: string;
  arch?: string;
  cpuCount?: { available: number; online: number };
  cpuDescription?: string;
  cpuId?: string;
  totalMemoryKb?: number;
  commandLine?: string[];
  eventDescriptions?: EventDescription[];
  cpuTopology?: CpuTopology;
  numaNodes?: { node: number; totalKb: number; freeKb: number; cpus: string }[];
  branchStack?: true;
  pmuMappings?: { name: string; type: number }[];
  /** `leader` is an index into the events; the other members follow it. perf's name for no name is "{anon_group}". */
  groups?: { name: string; leader: number; size: number }[];
  /** Where the AUXTRACE records are. */
  auxtraceIndex?: { offset: number; size: number }[];
  /** Written by `stat record`: counts, not samples. */
  stat?: true;
  caches?: Cache[];
  sampleTime?: { firstNs: bigint; lastNs: bigint };
  memoryTopology?: MemoryTopology;
  clockResolutionNs?: number;
  /** The version of the layout of a recording that is a folder. */
  directoryFormat?: number;
  bpfPrograms?: BpfProgram[];
  bpfBtf?: { id: number; data: Uint8Array }[];
  compressed?: Compression;
  cpuPmuCapabilities?: PmuCapabilities;
  clockData?: ClockData;
  hybridTopology?: { pmu: string; cpus: string }[];
  pmuCapabilities?: { pmu: string; capabilities: PmuCapabilities }[];
}
