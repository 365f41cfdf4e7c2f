// The numbers that make up the perf.data format. docs/internals/perf-data.md shows how they fit together.

/** As the bytes appear in a little-endian file; a big-endian one has them reversed. */
export const MAGIC = 'PERFILE2';
/** Written before Linux 3.4, the same in both byte orders. */
export const OLD_MAGIC = 'PERFFILE';
export const TRACING_MAGIC = '\x17\x08\x44tracing';

/** Magic, header size, attr entry size, three sections (attrs, data, event types) and the feature bitmap. */
export const FILE_HEADER_SIZE = 104;
/** Magic and header size. */
export const PIPE_HEADER_SIZE = 16;
/** A 64-bit offset and a 64-bit size. */
export const SECTION_SIZE = 16;
export const FEATURE_BITS = 256;
/** A 32-bit type, 16 bits of `misc` and a 16-bit size that includes these 8 bytes. */
export const RECORD_HEADER_SIZE = 8;
export const MAX_RECORD_SIZE = 0xffff;
/** Types from here up are written by the recorder, not the kernel, and carry no sample id trailer. */
export const FIRST_USER_RECORD_TYPE = 64;

/** Keyed by the names that `perf report --stats` prints. */
export const RecordType = {
  MMAP: 1,
  LOST: 2,
  COMM: 3,
  EXIT: 4,
  THROTTLE: 5,
  UNTHROTTLE: 6,
  FORK: 7,
  READ: 8,
  SAMPLE: 9,
  MMAP2: 10,
  AUX: 11,
  ITRACE_START: 12,
  LOST_SAMPLES: 13,
  SWITCH: 14,
  SWITCH_CPU_WIDE: 15,
  NAMESPACES: 16,
  KSYMBOL: 17,
  BPF_EVENT: 18,
  CGROUP: 19,
  TEXT_POKE: 20,
  AUX_OUTPUT_HW_ID: 21,
  CALLCHAIN_DEFERRED: 22,
  ATTR: 64,
  EVENT_TYPE: 65,
  TRACING_DATA: 66,
  BUILD_ID: 67,
  FINISHED_ROUND: 68,
  ID_INDEX: 69,
  AUXTRACE_INFO: 70,
  AUXTRACE: 71,
  AUXTRACE_ERROR: 72,
  THREAD_MAP: 73,
  CPU_MAP: 74,
  STAT_CONFIG: 75,
  STAT: 76,
  STAT_ROUND: 77,
  EVENT_UPDATE: 78,
  TIME_CONV: 79,
  FEATURE: 80,
  COMPRESSED: 81,
  FINISHED_INIT: 82,
  COMPRESSED2: 83,
  BPF_METADATA: 84,
} as const;

/** Values of `misc & Misc.cpuModeMask`. */
export const CpuMode = { unknown: 0, kernel: 1, user: 2, hypervisor: 3, guestKernel: 4, guestUser: 5 } as const;

/** Bits of a record's `misc`. The upper ones mean different things in different record types. */
export const Misc = {
  cpuModeMask: 7,
  procMapTimeout: 1 << 12,
  mmapData: 1 << 13,
  commExec: 1 << 13,
  /** On a FORK that describes a task which already existed: it does not inherit its parent's maps. */
  forkExec: 1 << 13,
  switchOut: 1 << 13,
  exactIp: 1 << 14,
  switchOutPreempt: 1 << 14,
  mmapBuildId: 1 << 14,
  buildIdSize: 1 << 15,
} as const;

/** Markers within a callchain, as the signed low half of an entry whose high half is all ones. */
export const CallchainContext = {
  hypervisor: -32,
  kernel: -128,
  user: -512,
  userDeferred: -640,
  guest: -2048,
  guestKernel: -2176,
  guestUser: -2560,
  /** No marker is lower. */
  lowest: -4095,
} as const;

/** The kinds of EVENT_UPDATE record. */
export const EventUpdateKind = { unit: 0, scale: 1, name: 2, cpus: 3 } as const;

/** The encodings of a set of CPUs in CPU_MAP and EVENT_UPDATE records. */
export const CpuMapKind = { list: 0, mask: 1, range: 2 } as const;

/** Bit numbers in the header's feature bitmap, keyed by the names that perf prints. */
export const FeatureId = {
  TRACING_DATA: 1,
  BUILD_ID: 2,
  HOSTNAME: 3,
  OSRELEASE: 4,
  VERSION: 5,
  ARCH: 6,
  NRCPUS: 7,
  CPUDESC: 8,
  CPUID: 9,
  TOTAL_MEM: 10,
  CMDLINE: 11,
  EVENT_DESC: 12,
  CPU_TOPOLOGY: 13,
  NUMA_TOPOLOGY: 14,
  BRANCH_STACK: 15,
  PMU_MAPPINGS: 16,
  GROUP_DESC: 17,
  AUXTRACE: 18,
  STAT: 19,
  CACHE: 20,
  SAMPLE_TIME: 21,
  MEM_TOPOLOGY: 22,
  CLOCKID: 23,
  DIR_FORMAT: 24,
  BPF_PROG_INFO: 25,
  BPF_BTF: 26,
  COMPRESSED: 27,
  CPU_PMU_CAPS: 28,
  CLOCK_DATA: 29,
  HYBRID_TOPOLOGY: 30,
  PMU_CAPS: 31,
} as const;

/** Our own feature bit, which perf ignores. It is set while a file is being recorded, and has no contents. */
export const UNFINISHED_FEATURE = 255;

/** The value of `features.compressed.type` for zstd, the only kind there is. */
export const COMPRESSION_ZSTD = 1;

export type RecordName = keyof typeof RecordType;
export type FeatureName = keyof typeof FeatureId;

function namesByNumber<Name extends string>(table: Record<Name, number>): ReadonlyMap<number, Name> {
  return new Map((Object.keys(table) as Name[]).map((name) => [table[name], name]));
}

export const RECORD_NAMES = namesByNumber(RecordType);
export const FEATURE_NAMES = namesByNumber(FeatureId);
