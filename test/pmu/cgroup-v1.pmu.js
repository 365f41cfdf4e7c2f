// Mounting a v1 hierarchy takes the controller away from v2 for the whole machine, so only the emulated one does it.
const assert = require('node:assert/strict');
const { mkdirSync, mkdtempSync, rmdirSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, before, describe, test } = require('node:test');
const { record, stat } = require('../..');
const { perf, run } = require('../support/run');
const { fixture, LOOP_EXITS, ONLY_EMULATED } = require('./support');

describe('with perf_event on cgroup v1, beside v2', ONLY_EMULATED, () => {
  let folder, command;
  before(() => {
    folder = mkdtempSync(join(tmpdir(), 'perf-node-test-'));
    const mounts = 'mkdir v2 v1; mount -t cgroup2 none v2; mount -t cgroup -o perf_event none v1';
    assert.equal(run(['sh', '-ec', mounts], { cwd: folder }).stderr, '');
    mkdirSync(join(folder, 'v1', 'inner'));
    const loop = `${fixture('loop')} 1`;
    command = ['sh', '-ec', `${loop}; echo $$ >${folder}/v1/inner/cgroup.procs; ${loop}; ${loop}`];
  });
  after(() => {
    rmdirSync(join(folder, 'v1', 'inner'));
    run(['umount', 'v1', 'v2'], { cwd: folder });
  });

  test('stat counts only what runs in the cgroup', async () => {
    const { counts } = await stat({ command, cpus: 'all', cgroups: ['inner'], events: [LOOP_EXITS] });
    assert.equal(counts[LOOP_EXITS.event].value, 2);
  });

  test('record samples only what runs in the cgroup', async () => {
    const output = join(folder, 'perf.data');
    await record({ command, cpus: 'all', cgroups: ['inner'], events: [LOOP_EXITS], output, js: false });
    assert.deepEqual(perf(['script', '-i', output, '-F', 'comm']).stdout.match(/\S+/g), ['loop', 'loop']);
  });
});
