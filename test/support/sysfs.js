// Invented sysfs trees, for SYSFS_PATH. perf honours the same variable, so it can be asked about them too.
const { mkdirSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { scratch } = require('./scratch');

const INTEL_FORMAT = {
  event: 'config:0-7',
  umask: 'config:8-15',
  edge: 'config:18',
  inv: 'config:23',
  cmask: 'config:24-31',
  ldlat: 'config1:0-15',
};

const IMC_EVENTS = {
  cas_count_read: 'event=0x04,umask=0x03',
  'cas_count_read.scale': '6.103515625e-5',
  'cas_count_read.unit': 'MiB',
  cas_count_write: 'event=0x04,umask=0x0c',
  'cas_count_write.scale': '6.103515625e-5',
  'cas_count_write.unit': 'MiB',
};

/** A PMU with a memory controller's events. */
const imc = (type, cpumask = '0') => ({ type, cpumask, format: INTEL_FORMAT, events: IMC_EVENTS });

const MACHINES = {
  /** One kind of core, two memory controllers and an energy counter. */
  server: {
    pmus: {
      cpu: {
        type: 4,
        format: { ...INTEL_FORMAT, event: 'config:0-7,32-35', filter: 'config2:4-7,60-63' },
        events: {
          'cpu-cycles': 'event=0x3c',
          'mem-loads': 'event=0xcd,umask=0x1,ldlat=3',
          per_unit: 'event=0x2e,umask=?',
          whole: 'config=0x1234,config1=0x5',
          slots: 'event=0x00,umask=0x4',
          'topdown-retiring': 'event=0x00,umask=0x80',
        },
      },
      uncore_imc_0: imc(20),
      uncore_imc_1: imc(21),
      uncore_imc_free_running_0: { type: 22, cpumask: '0', format: INTEL_FORMAT },
      power: {
        type: 23,
        cpumask: '0',
        format: { event: 'config:0-7' },
        events: {
          'energy-pkg': 'event=0x02',
          'energy-pkg.scale': '2.3283064365386962890625e-10',
          'energy-pkg.unit': 'Joules',
          level: 'event=0x03',
          'level.per-pkg': '1',
          'level.snapshot': '1',
        },
      },
    },
  },
  /** CPU 0 is a performance core and CPU 1 an efficiency core. */
  hybrid: {
    pmus: {
      cpu_core: {
        type: 4,
        cpus: '0',
        format: INTEL_FORMAT,
        events: { 'cpu-cycles': 'event=0x3c', 'mem-stores': 'event=0xcd,umask=0x2', slots: 'event=0x00,umask=0x4' },
      },
      cpu_atom: {
        type: 8,
        cpus: '1',
        format: INTEL_FORMAT,
        events: { 'cpu-cycles': 'event=0x3c', 'mem-stores': 'event=0xd0,umask=0x6' },
      },
    },
  },
};

function topologyFiles(cpus) {
  const files = {};
  for (const list of ['online', 'present', 'possible']) files[`cpu/${list}`] = `0-${cpus.length - 1}`;
  const places = cpus.map((place, cpu) => ({ socket: 0, die: 0, core: cpu, node: place.socket ?? 0, ...place }));
  for (const [cpu, place] of places.entries()) {
    const sharing = (...keys) =>
      places.flatMap((other, index) => (keys.every((key) => other[key] === place[key]) ? index : [])).join(',');
    const topology = {
      physical_package_id: place.socket,
      die_id: place.die,
      core_id: place.core,
      package_cpus_list: sharing('socket'),
      core_siblings_list: sharing('socket'),
      die_cpus_list: sharing('socket', 'die'),
      core_cpus_list: sharing('socket', 'die', 'core'),
      thread_siblings_list: sharing('socket', 'die', 'core'),
    };
    for (const [name, value] of Object.entries(topology)) files[`cpu/cpu${cpu}/topology/${name}`] = value;
    files[`node/node${place.node}/cpulist`] = sharing('node');
  }
  const nodes = [...new Set(places.map(({ node }) => node))].join(',');
  return { places, files: { ...files, 'node/online': nodes, 'node/possible': nodes } };
}

/**
 * Builds a tree and returns its path.
 * - `pmus`: by name, each `{ type, cpumask?, cpus?, format?, events? }`; an object is a folder and the rest are files.
 * - `cpus`: one `{ socket?, die?, core?, node? }` for each CPU.
 * - `files`: anything else, by path.
 */
function inventSysfs({ pmus = {}, cpus = [{}, {}], files = {} } = {}) {
  const all = {};
  const add = (path, content) => {
    if (typeof content !== 'object') all[path] = `${content}\n`;
    else for (const [name, inner] of Object.entries(content)) add(join(path, name), inner);
  };
  const devices = { software: { type: 1 }, tracepoint: { type: 2 }, breakpoint: { type: 5 }, ...pmus };
  const topology = topologyFiles(cpus);
  add('devices', devices);
  add('devices/system', topology.files);
  add('', files);
  const root = scratch(all);
  mkdirSync(join(root, 'bus/event_source/devices'), { recursive: true });
  for (const name of Object.keys(devices)) {
    symlinkSync(`../../../devices/${name}`, join(root, 'bus/event_source/devices', name));
  }
  for (const [cpu, { node }] of topology.places.entries()) {
    symlinkSync(`../../cpu/cpu${cpu}`, join(root, `devices/system/node/node${node}/cpu${cpu}`));
    symlinkSync(`../../node/node${node}`, join(root, `devices/system/cpu/cpu${cpu}/node${node}`));
  }
  return root;
}

/** Calls `work` with SYSFS_PATH set to `root` in this process. An undefined `root` means the real tree. */
function withSysfs(root, work) {
  if (root !== undefined) process.env.SYSFS_PATH = root;
  try {
    return work();
  } finally {
    delete process.env.SYSFS_PATH;
  }
}

module.exports = { MACHINES, imc, inventSysfs, withSysfs };
