const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData } = require('../../..');
const { encodeFeatures } = require('../../../dist/perfdata/write/features');
const { encodeFileHead, encodeFileTail } = require('../../../dist/perfdata/write/layout');
const { describeMachine } = require('../../../dist/perfdata/write/machine');
const { encodeAttr } = require('../../../dist/system/attr');
const { needs } = require('../../support/needs');
const { perf } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { withSysfs } = require('../../support/sysfs');

const FINISHED_ROUND = Buffer.from([68, 0, 0, 0, 0, 0, 8, 0]);

/** Two sockets of one CPU each, a third CPU that is offline, and two kinds of core. */
function inventedMachine() {
  const files = {
    'devices/system/cpu/online': '0-1',
    'devices/system/cpu/present': '0-2',
    'devices/system/memory/block_size_bytes': '8000000',
    'bus/event_source/devices/cpu_core/caps/branches': '32',
  };
  ['cpu_core', 'cpu_atom'].forEach((pmu, cpu) => {
    const at = `devices/system/cpu/cpu${cpu}`;
    const topology = {
      physical_package_id: cpu,
      die_id: 0,
      core_id: 5,
      package_cpus_list: cpu,
      die_cpus_list: cpu,
      core_cpus_list: cpu,
    };
    const cache = {
      level: 1,
      coherency_line_size: 64,
      number_of_sets: 8,
      ways_of_associativity: 4,
      type: 'Data',
      size: '32K',
      shared_cpu_list: cpu,
    };
    for (const [name, value] of Object.entries(topology)) files[`${at}/topology/${name}`] = `${value}`;
    for (const [name, value] of Object.entries(cache)) files[`${at}/cache/index0/${name}`] = `${value}`;
    files[`devices/system/node/node${cpu}/cpulist`] = `${cpu}`;
    files[`devices/system/node/node${cpu}/meminfo`] = `Node ${cpu} MemTotal: 2048 kB\nNode ${cpu} MemFree: 1024 kB`;
    files[`devices/system/node/node${cpu}/memory${70 * cpu}/online`] = '1';
    files[`bus/event_source/devices/${pmu}/type`] = `${4 + cpu}`;
    files[`bus/event_source/devices/${pmu}/cpus`] = `${cpu}`;
  });
  return withSysfs(scratch(files), describeMachine);
}

function writeFile(features) {
  const encoded = encodeFeatures(features);
  const attr = encodeAttr({ type: 1, config: 0n, sampleType: 7n });
  const head = encodeFileHead([{ attr, ids: [1n] }], FINISHED_ROUND.length, encoded);
  const path = join(scratch(), 'perf.data');
  const tail = encodeFileTail(encoded, head.length + FINISHED_ROUND.length);
  writeFileSync(path, Buffer.concat([head, FINISHED_ROUND, tail]));
  return path;
}

test('the features of a machine are read back as they were written', async () => {
  const features = inventedMachine();
  const file = await openPerfData(writeFile(features));
  await file.close();
  expect(file.warnings).toEqual([]);
  const comparable = (value) => JSON.parse(JSON.stringify(value, (key, item) => (key === 'cpu' ? undefined : item)));
  expect(comparable({ ...file.features, memoryTopology: undefined })).toEqual(
    comparable({ ...features, memoryTopology: undefined }),
  );
  expect(file.features.memoryTopology.nodes.map(({ blockCount }) => blockCount)).toEqual([1, 71]);
});

needs('perf').test('stock perf sees the same machine', () => {
  const { stdout, stderr } = perf(['report', '--header-only', '-I', '-i', writeFile(inventedMachine())]);
  expect(stderr).toBe('');
  for (const line of [
    'nrcpus avail : 3',
    'CPU 1: Core ID 5, Die ID 0, Socket ID 1',
    'CPU 2: Core ID -1',
    'node1 meminfo  : total = 2048 kB, free = 1024 kB',
    'cpu_atom cpu list : 1',
    'cpu_core pmu capabilities: branches=32',
  ]) {
    expect(stdout).toContain(line);
  }
  expect(stdout).toMatch(/L1 Data +32K \[1\]/);
  expect(stdout).toMatch(/ 1 \[128M\]: 70$/m);
});
