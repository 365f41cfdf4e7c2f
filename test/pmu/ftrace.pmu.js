const assert = require('node:assert/strict');
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { test } = require('node:test');
const { ftrace, ftraceFunctions } = require('../..');
const { cli, cliCommand, perf, start, until } = require('../support/run');
const { fixture, ONLY_EMULATED } = require('./support');

const TRACEFS = '/sys/kernel/tracing';
const EXIT = '__arm64_sys_exit';
const SYNC = '__arm64_sys_sync';
const LOOP = [fixture('loop'), '1'];
const FILES =
  `current_tracer tracing_on tracing_cpumask trace_options set_ftrace_pid set_ftrace_filter set_graph_function
  max_graph_depth options/funcgraph-tail options/funcgraph-proc options/func_stack_trace`.split(/\s+/);

const read = (file) => readFileSync(`${TRACEFS}/${file}`, 'utf8');
const state = () => JSON.stringify([readdirSync(`${TRACEFS}/instances`), FILES.map(read)]);

/** Also checks that tracefs is left as it was. */
async function traced(options) {
  const before = state();
  let text = '';
  try {
    return { ...(await ftrace({ ...options, onText: (more) => (text += more) })), text };
  } finally {
    assert.equal(state(), before);
  }
}

test('function runs in an instance, and follows children only if asked', ONLY_EMULATED, async () => {
  const command = ['sh', '-c', `${LOOP.join(' ')}; ${LOOP.join(' ')}; exit 3`];
  const all = await traced({ command, functions: [EXIT], inherit: true, kernelStacks: true });
  assert.deepEqual([all.tracer, all.hadOwnInstance, all.exitCode, all.lostEvents], ['function', true, 3, 0]);
  assert.equal(all.text.match(/loop-\d+ .*: __arm64_sys_exit <-/g).length, 2);
  assert.match(all.text, /=> el0_svc/);
  assert.doesNotMatch((await traced({ command, functions: [EXIT] })).text, /sys_exit/);
});

test('function_graph nests the calls of a running process', ONLY_EMULATED, async () => {
  const child = start(['sh', '-c', 'read line; exec sync']);
  const options = { functions: [SYNC, 'ksys_sync', 'iterate_supers'], graphFunctions: [SYNC], maxDepth: 2 };
  const tracing = traced({ ...options, pid: child.pid, showTails: true });
  await until(() => read('current_tracer') === 'function_graph\n' && read('tracing_on') === '1\n');
  await assert.rejects(ftrace({ ...options, command: LOOP, onText() {} }), { code: 'ERR_TRACEFS_BUSY' });
  child.stdin.end('\n');
  const { text } = await tracing;
  assert.match(
    text,
    /\| {2}__arm64_sys_sync\(\) {\n.* us +\| {4}ksys_sync\(\);\n.* us +\| {2}} \/\* __arm64_sys_sync /,
  );
});

test("a bad filter changes nothing, and another's settings are left alone", ONLY_EMULATED, async () => {
  await assert.rejects(traced({ command: LOOP, graphFunctions: ['no_such'] }), /matches 'no_such'/);
  writeFileSync(`${TRACEFS}/set_ftrace_pid`, '1');
  await assert.rejects(traced({ command: LOOP }), /set_ftrace_pid is not empty/);
  writeFileSync(`${TRACEFS}/set_ftrace_pid`, '');
  assert.deepEqual(await ftraceFunctions({ filter: `${EXIT}* & !*group` }), [EXIT]);
});

test('lost events are counted', ONLY_EMULATED, async () => {
  const command = ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=1', 'count=2000'];
  const options = { command, stdio: 'ignore', functions: ['__arm64_sys_write'], bufferBytes: 4096 };
  const { text, lostEvents, warnings } = await traced(options);
  assert.match(warnings[0], /events were lost/);
  // The last write is dd's summary.
  assert.equal(lostEvents + text.match(/sys_write <-/g).length, 2001);
});

test('a killed run leaves nothing behind', ONLY_EMULATED, async () => {
  const before = state();
  const child = start(cliCommand(['ftrace', '-t', 'function_graph', '-T', SYNC, '-C', '0']));
  await until(() => child.output.stdout.includes('# tracer: function_graph'));
  child.kill('SIGKILL');
  await until(() => state() === before);
});

// Last, since perf resets tracefs to its own defaults.
test("the output is perf's", ONLY_EMULATED, () => {
  const args = ['ftrace', '-T', EXIT, '--func-opts', 'irq-info', ...LOOP];
  const [ours, theirs] = [cli(args), perf(args)].map(({ stdout }) => stdout.replace(/ *\d+ */g, '0'));
  assert.match(ours, /sys_exit <-/);
  assert.equal(ours, theirs);
});
