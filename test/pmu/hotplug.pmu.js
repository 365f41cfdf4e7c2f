// CPUs that come and go, which only the emulated machine may be put through. Its second CPU starts offline.
const assert = require('node:assert/strict');
const { mkdtempSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { afterEach, describe, test } = require('node:test');
const { record, stat, statIntervals } = require('../..');
const { fixture, LOOP_EXITS, ONLY_EMULATED } = require('./support');

const SWITCH = '/sys/devices/system/cpu/cpu1/online';
const [UP, DOWN] = [`echo 1 >${SWITCH}`, `echo 0 >${SWITCH}`];
const loopOn = (cpu) => `taskset -c ${cpu} ${fixture('loop')} 1000000`;
const shell = (...lines) => ['sh', '-ec', lines.join('\n')];

describe('a CPU', ONLY_EMULATED, () => {
  const newOutput = () => join(mkdtempSync(join(tmpdir(), 'perf-node-test-')), 'perf.data');
  const warnsOfIt = ({ warnings }) => warnings.some((warning) => warning.startsWith('CPU 1 came online'));
  afterEach(() => writeFileSync(SWITCH, '0'));

  test('that is offline is refused by name, and left out of all CPUs', async () => {
    const command = ['true'];
    await assert.rejects(stat({ command, cpus: '0-1' }), /CPU 1 is not online/);
    await assert.rejects(record({ command, cpus: [1], output: newOutput() }), /CPU 1 is not online/);
    const { breakdown } = await stat({ command, cpus: 'all', breakdown: 'cpu', events: ['cycles'] });
    assert.deepEqual(
      breakdown.map(({ cpu, counts }) => [cpu, counts.cycles.status]),
      [[0, 'counted']],
    );
  });

  test('that goes offline keeps the counts of a group, which the kernel takes apart', async () => {
    writeFileSync(SWITCH, '1');
    const events = ['{cycles:u,instructions:u}'];
    const { counts } = await stat({ command: shell(loopOn(1), DOWN), cpus: [1], events });
    assert.ok(counts['cycles:u'].value >= 4e6 && counts['instructions:u'].value >= 2e6);
  });

  test('that comes online is said to be missing from the intervals that follow', async () => {
    const warned = [];
    for await (const interval of statIntervals({ cpus: 'all', events: ['cycles'], intervalMs: 20 })) {
      if (warned.push(warnsOfIt(interval)) === 1) writeFileSync(SWITCH, '1');
      if (warned.at(-1) || warned.length === 100) break;
    }
    assert.deepEqual([warned[0], warned.at(-1)], [false, true]);
  });

  // Each case runs the loop once on each CPU. `missed` is what then sees only the run on CPU 0.
  const CASES = [
    { title: 'goes offline', startsAs: '1', lines: [loopOn(1), DOWN], missed: [] },
    { title: 'comes online', startsAs: '0', lines: [UP, loopOn(1)], missed: ['stat -a', 'record', 'record -a'] },
    { title: 'leaves and returns', startsAs: '1', lines: [DOWN, UP, loopOn(1)], missed: ['stat -a', 'record -a'] },
  ];
  const TOOLS = {
    async stat(options) {
      const result = await stat(options);
      return [result.counts[LOOP_EXITS.event].value, warnsOfIt(result)];
    },
    async record(options) {
      const result = await record({ ...options, output: newOutput(), js: false });
      return [result.samples, warnsOfIt(result)];
    },
  };

  for (const { title, startsAs, lines, missed } of CASES) {
    for (const name of ['stat', 'stat -a', 'record', 'record -a']) {
      const isMissed = missed.includes(name);
      test(`that ${title} is ${isMissed ? 'said to be missing from' : 'covered by'} ${name}`, async () => {
        writeFileSync(SWITCH, startsAs);
        const [tool, all] = name.split(' ');
        const options = { command: shell(...lines, loopOn(0)), cpus: all && 'all', events: [LOOP_EXITS] };
        assert.deepEqual(await TOOLS[tool](options), isMissed ? [1, true] : [2, false]);
      });
    }
  }
});
