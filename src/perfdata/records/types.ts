import type { EventAttr } from '../../system/attr';
import type { BuildIdEntry } from '../features/types';

/** Who and when. Each field is there if the event's sample type asks for it. */
export interface SampleId {
  /** An index into the recording's events. */
  event: number;
  pid?: number;
  tid?: number;
  /** In nanoseconds. */
  time?: bigint;
  id?: bigint;
  streamId?: bigint;
  cpu?: number;
}

export interface CounterValues {
  timeEnabled?: bigint;
  timeRunning?: bigint;
  /** One, or one for each member of the group. */
  values: { value: bigint; id?: bigint; lost?: bigint }[];
}

export interface Branch {
  from: bigint;
  to: bigint;
  mispredicted: boolean;
  predicted: boolean;
  inTransaction: boolean;
  aborted: boolean;
  cycles: number;
  /** The kernel's PERF_BR_*, PERF_BR_SPEC_*, PERF_BR_NEW_* and PERF_BR_PRIV_* values. */
  type: number;
  speculation: number;
  newType: number;
  privilege: number;
  counters?: bigint;
}

export interface Registers {
  /** 1 for a 32-bit task, 2 for a 64-bit one. */
  abi: number;
  /** One for each bit of the attr's register mask, lowest first. */
  values: bigint[];
}

export interface SampleFields extends SampleId {
  ip?: bigint;
  addr?: bigint;
  period?: bigint;
  read?: CounterValues;
  /** Leaf first, with the kernel's PERF_CONTEXT_* markers. */
  callchain?: bigint[];
  /** In the byte order of the recording. */
  raw?: Uint8Array;
  branches?: Branch[];
  branchIndex?: bigint;
  userRegs?: Registers;
  /** From the stack pointer up. */
  userStack?: Uint8Array;
  weight?: bigint;
  weight2?: number;
  weight3?: number;
  dataSrc?: bigint;
  transaction?: bigint;
  intrRegs?: Registers;
  physAddr?: bigint;
  cgroup?: bigint;
  dataPageSize?: bigint;
  codePageSize?: bigint;
  aux?: Uint8Array;
}

interface Task {
  pid: number;
  tid: number;
}

interface Mapping extends Task {
  start: bigint;
  length: bigint;
  /** Into the file. */
  offset: bigint;
  path: string;
}

interface TaskChange extends Task {
  parentPid: number;
  parentTid: number;
  time: bigint;
}

interface Throttle {
  time: bigint;
  id: bigint;
  streamId: bigint;
}

interface Switch {
  out: boolean;
  preempted: boolean;
}

/** The fields of each record that the kernel writes, other than a sample. */
export interface KernelFields {
  MMAP: Mapping;
  /** It has either a build id or a device and inode. */
  MMAP2: Mapping & {
    prot: number;
    flags: number;
    buildId?: string;
    major?: number;
    minor?: number;
    inode?: bigint;
    inodeGeneration?: bigint;
  };
  LOST: { id: bigint; lost: bigint };
  LOST_SAMPLES: { lost: bigint };
  COMM: Task & { comm: string; exec: boolean };
  FORK: TaskChange;
  EXIT: TaskChange;
  THROTTLE: Throttle;
  UNTHROTTLE: Throttle;
  READ: Task & CounterValues;
  AUX: { offset: bigint; size: bigint; flags: bigint };
  ITRACE_START: Task;
  SWITCH: Switch;
  /** The other task is the next one if `out`, else the previous one. */
  SWITCH_CPU_WIDE: Switch & { otherPid: number; otherTid: number };
  NAMESPACES: Task & { namespaces: { device: bigint; inode: bigint }[] };
  KSYMBOL: { address: bigint; length: number; kind: number; unregistered: boolean; name: string };
  BPF_EVENT: { kind: number; flags: number; id: number; tag: string };
  CGROUP: { id: bigint; path: string };
  TEXT_POKE: { address: bigint; oldBytes: Uint8Array; newBytes: Uint8Array };
  AUX_OUTPUT_HW_ID: { hardwareId: bigint };
  CALLCHAIN_DEFERRED: { cookie: bigint; callchain: bigint[] };
}

/** The fields of each record that the recorder adds. In a list of CPUs, -1 means any. */
export interface UserFields {
  ATTR: { attr: EventAttr; ids: bigint[] };
  EVENT_TYPE: { config: bigint; name: string };
  TRACING_DATA: { payloadSize: number };
  BUILD_ID: BuildIdEntry;
  FINISHED_ROUND: object;
  FINISHED_INIT: object;
  ID_INDEX: { entries: { id: bigint; index: number; cpu: number; tid: number }[] };
  AUXTRACE_INFO: { kind: number; data: Uint8Array };
  AUXTRACE: { payloadSize: number; offset: bigint; reference: bigint; index: number; tid: number; cpu: number };
  AUXTRACE_ERROR: Task & { kind: number; code: number; cpu: number; ip: bigint; time?: bigint; message: string };
  THREAD_MAP: { threads: { tid: number; comm: string }[] };
  CPU_MAP: { cpus: number[] };
  STAT_CONFIG: { aggregationMode?: number; intervalMs?: number; scale?: boolean; aggregationLevel?: number };
  /** `cpuIndex` and `threadIndex` are positions in the CPU_MAP and THREAD_MAP. */
  STAT: { id: bigint; cpuIndex: number; threadIndex: number; value: bigint; timeEnabled: bigint; timeRunning: bigint };
  STAT_ROUND: { final: boolean; time: bigint };
  /** It sets one of the optional fields. */
  EVENT_UPDATE: { id: bigint; unit?: string; scale?: number; name?: string; cpus?: number[] };
  TIME_CONV: {
    shift: bigint;
    multiplier: bigint;
    zero: bigint;
    cycles?: bigint;
    mask?: bigint;
    hasZero?: boolean;
    isShort?: boolean;
  };
  FEATURE: { featureId: number; data: Uint8Array };
  /** The records inside follow it. */
  COMPRESSED: object;
  COMPRESSED2: object;
  BPF_METADATA: { program: string; entries: { key: string; value: string }[] };
}

type Tagged<Fields> = { [Name in keyof Fields]: { type: Name; misc: number } & Fields[Name] }[keyof Fields];

export type SampleRecord = Tagged<{ SAMPLE: SampleFields }>;
export type KernelRecord = Tagged<KernelFields> & { sampleId?: SampleId };
export type UserRecord = Tagged<UserFields>;
export type UnknownRecord = Tagged<{ UNKNOWN: { typeId: number; data: Uint8Array } }>;

/** Told apart by `type`, which is the name that `report --stats` prints. */
export type PerfRecord = SampleRecord | KernelRecord | UserRecord | UnknownRecord;
