// The sysfs trees of the machines in fixtures/pmu-model.c, with the formats and codes of Linux 6.12's drivers.

const X86_FORMAT = { event: 'config:0-7', umask: 'config:8-15', edge: 'config:18', inv: 'config:23' };
const INTEL_FORMAT = {
  ...X86_FORMAT,
  pc: 'config:19',
  cmask: 'config:24-31',
  offcore_rsp: 'config1:0-63',
  ldlat: 'config1:0-15',
  frontend: 'config1:0-23',
};
const INTEL_EVENTS = {
  'cpu-cycles': 'event=0x3c',
  instructions: 'event=0xc0',
  'branch-instructions': 'event=0xc4',
  'branch-misses': 'event=0xc5',
  'ref-cycles': 'event=0x00,umask=0x03',
  'mem-loads': 'event=0xcd,umask=0x1,ldlat=3',
};
const SHARES = 'retiring bad-spec fe-bound be-bound heavy-ops br-mispredict fetch-lat mem-bound'.split(' ');

const skylakeCore = {
  type: 4,
  format: { ...INTEL_FORMAT, any: 'config:21' },
  caps: { max_precise: 3, branches: 32 },
  events: {
    ...INTEL_EVENTS,
    'topdown-total-slots': 'event=0x3c,umask=0x0',
    'topdown-total-slots.scale': 4,
    'topdown-slots-issued': 'event=0xe,umask=0x1',
    'topdown-slots-retired': 'event=0xc2,umask=0x2',
    'topdown-fetch-bubbles': 'event=0x9c,umask=0x1',
    'topdown-recovery-bubbles': 'event=0xd,umask=0x1',
    'topdown-recovery-bubbles.scale': 4,
  },
};

const goldenCove = {
  type: 4,
  format: INTEL_FORMAT,
  caps: { max_precise: 3, branches: 32 },
  events: {
    ...INTEL_EVENTS,
    'mem-loads-aux': 'event=0x03,umask=0x82',
    slots: 'event=0x00,umask=0x4',
    ...Object.fromEntries(SHARES.map((name, index) => [`topdown-${name}`, `event=0x00,umask=0x8${index}`])),
  },
};

const gracemont = {
  type: 8,
  format: INTEL_FORMAT,
  events: {
    ...INTEL_EVENTS,
    'mem-loads': 'event=0xd0,umask=0x5,ldlat=3',
    'topdown-retiring': 'event=0xc2,umask=0x0',
    'topdown-bad-spec': 'event=0x73,umask=0x0',
    'topdown-fe-bound': 'event=0x71,umask=0x0',
    'topdown-be-bound': 'event=0x74,umask=0x0',
  },
};

const msr = { type: 12, format: { event: 'config:0-63' }, events: { tsc: 'event=0x00' } };

/** `count` PMUs, named PREFIX_0 and so on. */
const boxes = (prefix, count, firstType, pmu) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => [`${prefix}_${n}`, { ...pmu, type: firstType + n }]));

function sapphireRapids(cpus, cpumask, caches) {
  const format = { ...X86_FORMAT, umask: 'config:8-15,32-63', thresh: 'config:24-31' };
  const events = { cas_count_read: 'event=0x05,umask=0xcf', cas_count_write: 'event=0x05,umask=0xf0' };
  const uncore = {
    ...boxes('uncore_imc', 8, 20, { cpumask, format, events }),
    ...boxes('uncore_cha', caches, 30, { cpumask, format }),
  };
  return { id: 'GenuineIntel-6-8F-8', cpus, pmus: { cpu: goldenCove, msr, ...uncore } };
}

const midrs = (...ids) =>
  Object.fromEntries(ids.map((id, cpu) => [`devices/system/cpu/cpu${cpu}/regs/identification/midr_el1`, id]));

const armCore = {
  type: 8,
  cpus: '0-1',
  format: { event: 'config:0-15', long: 'config1:0', rdpmc: 'config1:1' },
  caps: { slots: '0x00000008' },
  events: {
    cpu_cycles: 'event=0x0011',
    inst_retired: 'event=0x0008',
    inst_spec: 'event=0x001b',
    br_mis_pred: 'event=0x0010',
    l2i_cache: 'event=0x0027',
    l2i_cache_refill: 'event=0x0028',
    l2i_tlb_refill: 'event=0x002e',
    l2i_tlb: 'event=0x0030',
  },
};

const appleCore = (type, cpus) => ({
  ...{ type, cpus, format: { event: 'config:0-7' } },
  events: { cycles: 'event=0x02', instructions: 'event=0x8c' },
});

const skylake = { id: 'GenuineIntel-6-5E-3', pmus: { cpu: skylakeCore, msr } };

const MACHINES = {
  skylake,
  'linux-5.4': skylake,
  'sapphire-rapids': sapphireRapids([{}, {}], '0', 2),
  /** Two sockets of 56 cores with two threads each. */
  server: sapphireRapids(
    Array.from({ length: 224 }, (_, cpu) => ({ socket: Math.floor(cpu / 56) % 2, core: cpu % 56 })),
    '0,56',
    56,
  ),
  'alder-lake': {
    id: 'GenuineIntel-6-97-2',
    pmus: { cpu_core: { ...goldenCove, cpus: '0' }, cpu_atom: { ...gracemont, cpus: '1' }, msr },
  },
  /** Four cores in two complexes, each with a third-level cache of its own. */
  zen4: {
    id: 'AuthenticAMD-25-11-1',
    cpus: [{}, {}, {}, {}],
    files: Object.fromEntries(
      [0, 1, 2, 3].map((cpu) => [`devices/system/cpu/cpu${cpu}/cache/index3/shared_cpu_list`, cpu < 2 ? '0-1' : '2-3']),
    ),
    pmus: {
      cpu: {
        type: 4,
        format: { ...X86_FORMAT, event: 'config:0-7,32-35', cmask: 'config:24-31' },
        events: { 'cpu-cycles': 'event=0x76', instructions: 'event=0xc0', 'stalled-cycles-frontend': 'event=0xa9' },
      },
      ibs_op: { type: 11, format: { cnt_ctl: 'config:19' } },
      msr,
      amd_l3: {
        ...{ type: 20, cpumask: '0,2' },
        format: {
          ...{ event: 'config:0-7', umask: 'config:8-15', enallslices: 'config:46', enallcores: 'config:47' },
          ...{ sliceid: 'config:48-50', threadmask: 'config:56-57' },
        },
      },
      amd_df: { type: 21, cpumask: '0', format: { event: 'config:0-7,32-37', umask: 'config:8-15,24-27' } },
      power_core: { type: 22, cpumask: '0-3', format: { event: 'config:0-7' }, events: { 'energy-core': 'event=1' } },
      ...boxes('amd_umc', 2, 23, { cpumask: '0', format: { event: 'config:0-7', rdwrmask: 'config:8-9' } }),
    },
  },
  'neoverse-v2': { files: midrs('0x00000000410fd4f1', '0x00000000410fd4f1'), pmus: { armv8_pmuv3_0: armCore } },
  'apple-m1': {
    files: midrs('0x00000000611f0221', '0x00000000611f0231'),
    pmus: { apple_icestorm_pmu: appleCore(8, '0'), apple_firestorm_pmu: appleCore(9, '1') },
  },
};

module.exports = { MACHINES, armCore, goldenCove, gracemont, midrs };
