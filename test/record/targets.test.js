const { copyFileSync, mkdirSync, readdirSync, rmdirSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { fileBuildId } = require('../../dist/system/build-id');
const { cgroupRoot } = require('../../dist/system/cgroups');
const { hasHardwarePmu } = require('../../dist/system/diagnosis');
const { Misc } = require('../../dist/perfdata/format');
const { needs } = require('../support/needs');
const { cli } = require('../support/run');
const { scratch } = require('../support/scratch');
const recordings = require('./recordings');

const { SPIN, newOutput, perfScript, read, recordTo, startRecorder, startSpinning, untilSamples } = recordings;
const distinct = (samples, field) => [...new Set(samples.map((sample) => sample[field]))].sort((a, b) => a - b);

async function recordSome(args, count = 200) {
  const recorder = startRecorder(args);
  await untilSamples(recorder.path, count);
  recorder.kill('SIGINT');
  await recorder.done;
  return { path: recorder.path, ...(await read(recorder.path)) };
}

test('the default event is cycles, or cpu-clock with a word about it', async () => {
  const path = newOutput();
  const { stderr } = cli(['record', '-N', '-o', path, SPIN, '20']);
  const { name } = (await read(path)).events[0];
  expect(name).toMatch(hasHardwarePmu() ? /cycles|cpu-clock/ : /^cpu-clock/);
  expect(stderr.includes('so the event is cpu-clock')).toBe(name.startsWith('cpu-clock'));
});

test("a command's threads and children are followed, unless -i says not to", async () => {
  const command = ['sh', '-c', '"$0" 30 2; exit 3', SPIN];
  const followed = recordTo(command);
  expect(followed.status).toBe(3);
  const { samples, ofType } = await read(followed.path);
  const { pid } = ofType('COMM').find(({ comm }) => comm === 'spin');
  expect(
    distinct(
      samples.filter((sample) => sample.pid === pid),
      'tid',
    ),
  ).toHaveLength(2);
  expect((await read(recordTo(['-i', ...command]).path)).samples.length).toBeLessThan(samples.length / 2);
});

needs('perf').test('-p covers the threads that exist, with their names and maps; -t covers one', async () => {
  const { pid } = await startSpinning(3);
  const threads = readdirSync(`/proc/${pid}/task`).map(Number);
  const whole = await recordSome(['-p', String(pid), '--all-user'], 1000);
  expect(distinct(whole.samples, 'tid')).toEqual(threads);
  const lines = perfScript(whole.path, 'comm,ip,sym');
  expect(lines.filter((line) => /^spin \w+ inner$/.test(line)).length).toBeGreaterThan(lines.length / 2);
  const one = await recordSome(['-t', String(threads[1]), '--per-thread'], 20);
  expect(distinct(one.samples, 'tid')).toEqual([threads[1]]);
});

test('-p ends when the process does', async () => {
  const target = await startSpinning();
  const recorder = startRecorder(['-p', String(target.pid)]);
  await untilSamples(recorder.path);
  target.kill('SIGKILL');
  expect((await recorder.done).status).toBe(0);
  expect((await read(recorder.path)).warnings).toEqual([]);
});

needs('root').test("a binary that was replaced keeps the build id it ran with, not the newcomer's", async () => {
  const program = join(scratch(), 'program');
  copyFileSync(SPIN, program);
  const { pid } = await startSpinning(1, ['sh', '-c', `shift; exec ${program} "$@"`, 'sh']);
  rmSync(program);
  copyFileSync('/bin/true', program);
  const { features } = await read(recordTo(['-p', String(pid), 'true']).path);
  const ids = features.buildIds.filter(({ path }) => path.startsWith(program)).map(({ buildId }) => buildId);
  expect(ids).toEqual([fileBuildId(SPIN)]);
});

needs('root', 'perf', 'two CPUs').test('-C samples one CPU, but sees the mappings made on the others', () => {
  const moved = `taskset -c 0 sh -c 'echo $$; exec "$0" 0' "$0" | {
    read pid; read line; taskset -pc 1 $pid
    ticks() { cut -d' ' -f14 /proc/$pid/stat; }
    enough=$(($(ticks) + 5))
    while [ $(ticks) -lt $enough ]; do sleep 0.05; done
    kill $pid
  }`;
  const { path } = recordTo(['-C', '1', '--all-user', 'sh', '-c', moved, SPIN]);
  const lines = perfScript(path, 'comm,cpu,ip,sym', ['--comms', 'spin']);
  expect(lines.filter((line) => !line.includes('[001]'))).toEqual([]);
  expect(lines.join('\n')).toMatch(/^spin \[001\] \w+ inner$/m);
});

needs('root', 'perf').test('-a names processes that already run', async () => {
  const { pid } = await startSpinning();
  const { path } = await recordSome(['-a', '--no-js'], 1000);
  const text = perfScript(path, 'comm,pid,ip,sym,dso', ['--pid', String(pid)]).join('\n');
  expect(text).toMatch(new RegExp(`^spin ${pid} \\w+ inner `, 'm'));
});

needs('root').test('-G samples only the tasks of a cgroup', async () => {
  const name = `perf-node-test-${process.pid}`;
  const folder = join(cgroupRoot(), name);
  const [inside] = [await startSpinning(), await startSpinning()];
  mkdirSync(folder);
  try {
    writeFileSync(join(folder, 'cgroup.procs'), String(inside.pid));
    const { samples } = await recordSome(['-G', name, '--all-user']);
    expect(distinct(samples, 'pid')).toEqual([inside.pid]);
  } finally {
    inside.kill('SIGKILL');
    await inside.done;
    rmdirSync(folder);
  }
});

test('-D leaves out the start, but not its mappings', async () => {
  const { samples, ofType } = await recordSome(['-D', '300', SPIN, '0']);
  const exec = ofType('MMAP2').find(({ path }) => path === SPIN);
  expect(Number(samples[0].time - exec.sampleId.time) / 1e6).toBeGreaterThan(150);
});

needs('root', 'perf').test('--off-cpu gives the stack of a wait, and the switch that ends it', async () => {
  const { path } = recordTo(['--off-cpu', 'sleep', '0.2']);
  const { samples, events, ofType } = await recordings.expectPerfAgrees(path);
  const switchesIn = ofType('SWITCH').filter(({ misc }) => !(misc & Misc.switchOut));
  const offCpu = events.find(({ name }) => name === 'off-cpu');
  const waits = samples
    .filter(({ id }) => offCpu.ids.includes(id))
    .map(({ time }) => Number(switchesIn.find(({ sampleId }) => sampleId.time > time).sampleId.time - time) / 1e6);
  expect(Math.max(...waits)).toBeGreaterThan(150);
  expect(perfScript(path, 'ip,sym').join('\n')).toContain('nanosleep');
});
