// Unwinding of real arm64 programs, sampled on cycles.
const assert = require('node:assert/strict');
const { mkdtempSync, readdirSync, rmSync, writeFileSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { after, test } = require('node:test');
const { loadProfile, record, stacks } = require('../..');
const { run, start, until } = require('../support/run');
const { SHAPES, fromLeaf, recordedShapes } = require('../support/shapes');
const { fixture, ONLY_EMULATED } = require('./support');

const folder = mkdtempSync(join(tmpdir(), 'unwind-'));
after(() => rmSync(folder, { recursive: true }));

async function recorded(callGraph, script) {
  const output = join(folder, 'perf.data');
  const command = ['sh', '-c', script, fixture('shapes')];
  await record({ command, events: ['cycles:u'], period: 2_000_000, callGraph, js: false, output });
  return recordedShapes(output);
}

function assertShapes(found, patterns) {
  const matched = found.map((shape) => patterns.find((pattern) => pattern.test(shape)) ?? shape);
  assert.deepEqual(new Set(matched), new Set(patterns));
}

for (const callGraph of ['dwarf,16384', 'auto']) {
  test(`--call-graph ${callGraph} finds every frame without frame pointers`, ONLY_EMULATED, async () => {
    // A step by frame pointer does not give the stack pointer here, so the caller of JIT code must keep a frame record.
    const runs = Object.keys(SHAPES).map((shape) => `"$0${shape === 'jit' ? '-fp' : ''}" ${shape} spin`);
    assertShapes(await recorded(callGraph, runs.join('; ')), Object.values(SHAPES));
  });
}

test("auto goes on by the kernel's frame pointers", ONLY_EMULATED, async () => {
  assertShapes(await recorded('auto,8192', '"$0-fp" deep spin 40'), [/^leaf (deep ){40}main libc libc _start$/]);
});

test('-g finds the caller of a function without a frame record, in the link register', ONLY_EMULATED, async () => {
  const output = join(folder, 'perf.data');
  await record({
    command: [fixture('leaf')],
    events: ['cycles:u'],
    period: 100_000,
    callGraph: 'fp',
    js: false,
    output,
  });
  const found = (await loadProfile(output)).toFolded().match(/\bmain;\S+/g);
  assert.deepEqual(new Set(found), new Set(['main;caller', 'main;caller;frameless']));
});

test('a live process, in a signal handler on its own stack', ONLY_EMULATED, async () => {
  const child = start([fixture('shapes'), 'altstack', 'wait']);
  await until(() => child.output.stdout.includes('ready'));
  const [thread] = await stacks({ pid: child.pid }).finally(() => child.kill());
  assert.match(fromLeaf(thread.frames), SHAPES.signal);
});

test('a core file', ONLY_EMULATED, async () => {
  writeFileSync('/proc/sys/kernel/core_pattern', 'core');
  run(['sh', '-c', 'ulimit -c unlimited; "$0" signal crash', fixture('shapes')], { cwd: folder });
  const core = readdirSync(folder).find((name) => name.startsWith('core'));
  const [thread] = await stacks({ core: join(folder, core) });
  assert.match(fromLeaf(thread.frames), SHAPES.signal);
});

test('Node, through its builtins', ONLY_EMULATED, async () => {
  const script = 'console.log("ready"); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0)';
  const child = start([process.execPath, '-e', script]);
  await until(() => child.output.stdout.includes('ready'));
  const [{ frames, end }] = await stacks({ tid: child.pid }).finally(() => child.kill());
  const names = frames.map(({ name }) => name).join(' ');
  assert.match(`${names} ${end}`, /Builtins_JSEntry .*node::Start .*_start complete$/);
});
