// Frames are true: in every tier, inlined or not, from the listener and from outside.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { gunzipSync } = require('node:zlib');
const { Profile } = require('pprof-format');
const { loadProfile } = require('../../..');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { cli, start, until } = require('../../support/run');
const { againstListener, againstV8, CHURN, coverage, NAMED_TWICE, WITNESS, wrongRounds } = require('./oracles');
const { project, record, recordCommand, samplesOf } = require('./support');

const NODE = process.execPath;
const AUTO = ['--call-graph', 'auto', '-F', '999'];
/** The heap is read a moment after the sample. */
const LINGER = 'Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);';

// Compiling by hand, and so on this thread, leaves nothing to the load of the machine.
const TIERS = `const map = new Map();
const wide = Array.from({ length: 300 }, (_, at) => 'let v' + at + ' = next.length;').join('');
const interpreted = (next) => { next.length; return next(); };
const baseline = new Function('next', wide + '\\n return next() + v299');
function inlined(next) {
  return next() + 1;
}
class Holder { get optimized() { return (next) => inlined(next) + 1; } }
const { optimized } = new Holder();
function maglev(next) { return 2 * next(); }
const others = [() => 1, () => 2, Date.now, Math.random];
for (const [fn, compile] of [[optimized, (f) => %OptimizeFunctionOnNextCall(f)], [maglev, (f) => %OptimizeMaglevOnNextCall(f)]]) {
  %PrepareFunctionForOptimization(inlined), %PrepareFunctionForOptimization(fn);
  // Enough calls to use up V8's first small budget, at the end of which it would move Maglev's code on to TurboFan.
  for (let turn = 0; turn < 8; turn++) others.forEach(fn);
  compile(fn), fn(Math.random);
}
others.forEach(baseline), %CompileBaseline(baseline), %NeverOptimizeFunction(baseline), %NeverOptimizeFunction(interpreted);
let round = 0;
// In the last rounds V8 gives up the optimised code while that is on the stack.
const leaf = () => (++round === 28 && %DeoptimizeFunction(optimized), map.set(1, 1), Math.random());
while (round < 28) interpreted(() => baseline(() => optimized(() => maglev(leaf))));
${LINGER}`;

describe.each(NODES)('Node $major', ({ major, path, need }) => {
  needs(need).each(['auto', 'outside'])("functions, lines and columns are V8's own, with %s", async (source) => {
    const cwd = project(TIERS);
    const env = { WITNESS_FILE: join(cwd, 'traces'), WITNESS_SKIP: '12' };
    const command = [path, '--allow-natives-syntax', '--maglev', '-r', WITNESS, 'app.js'];
    const flags = ['--call-graph', source === 'auto' ? NAMED_TWICE : 'auto', '-F', '999', `--js-names=${source}`];
    const { data, status } = record(command, cwd, { flags, env });
    const { tiers, misses } = await againstV8(data, env.WITNESS_FILE);
    expect([status, misses]).toEqual([0, []]);
    const expected = [
      'interpreted',
      'baseline',
      'optimized',
      'inlined in optimized',
      ...(major >= 24 ? ['maglev'] : []),
    ];
    expect(Object.keys(tiers)).toEqual(expect.arrayContaining(expected));
    if (source === 'outside') return;
    const { compared, wrong } = await againstListener(data);
    expect([compared > 20, wrong]).toEqual([true, []]);
  });

  needs(need).test('code that is made and dropped never has the name of other code, from outside', async () => {
    const flags = [...AUTO, '--js-names=outside'];
    const { data, stdout } = record([path, ...CHURN, '40'], project(''), { flags });
    const { found, wrong } = await wrongRounds(data, stdout);
    expect([found > 0, wrong]).toEqual([true, []]);
  });
});

test('a reader that is starved, of a heap that is compacted, gives fewer names and no wrong ones', async () => {
  const cwd = project('');
  const command = [NODE, '--stress-compaction', ...CHURN, '30'];
  const recorder = start(recordCommand('perf.data', ['--js-names=outside', '--', ...command]), { cwd });
  const rounds = () => recorder.output.stdout.split('\n').length;
  // The program's output comes to us directly, so it goes on while the recorder is stopped.
  for (const round of [3, 12, 21]) {
    await until(() => rounds() > round);
    recorder.kill('SIGSTOP');
    await until(() => rounds() > round + 6);
    recorder.kill('SIGCONT');
  }
  const { stdout, stderr } = await recorder.done;
  const { frames, named } = await coverage(join(cwd, 'perf.data'));
  expect((await wrongRounds(join(cwd, 'perf.data'), stdout)).wrong).toEqual([]);
  expect([named > 0, named < frames, stderr]).toEqual([true, true, expect.stringContaining('could not be confirmed')]);
});

test("a reader that starts late does not take dropped code for a module because it has a file's name", async () => {
  const cwd = project(`for (let round = 0; round < 12; round++) {
      require('node:fs').writeSync(1, process.hrtime.bigint() + '\\n');
      if (round === 0 || round === 7) process.kill(process.ppid, round ? 'SIGCONT' : 'SIGSTOP');
      burn(30, require('node:vm').runInThisContext('(' + make('round' + round) + ')', '/no/such/' + round + '.js'));
      gc();
    }
    ${LINGER}`);
  const command = [NODE, '--expose-gc', '--no-compilation-cache', 'app.js'];
  const { data, stdout } = record(command, cwd, { flags: [...AUTO, '--js-names=outside'] });
  expect((await wrongRounds(data, stdout)).wrong).toEqual([]);
  expect((await coverage(data)).named).toBeGreaterThan(0);
});

test('a built-in function that builds a frame for a moment does not double its caller', async () => {
  // Such look-ups miss their inline caches, and V8's handlers for them build a frame to call the runtime.
  const cwd = project(`function poll() { Object.values(process.cpuUsage(process.cpuUsage())).reduce((a, b) => a + b); }
    function outer() { for (let round = 0; round < 200; round++) poll(); }
    burn(700, outer);`);
  const samples = await samplesOf(
    record([NODE, 'app.js'], cwd, { flags: ['--call-graph', 'auto', '-F', '5000'] }).data,
  );
  const times = (stack, name) => stack.filter((frame) => frame.name?.startsWith(`JS:${name} `)).length;
  const counts = samples.flatMap(({ stack }) => [times(stack, 'poll'), times(stack, 'outer')]);
  expect(new Set(counts)).toEqual(new Set([0, 1]));
});

test("a stack through OpenSSL's assembly code is whole", async () => {
  const cwd = project(`(function hash() { require('node:crypto').pbkdf2Sync('a', 'b', 1e5, 64, 'sha512'); })();`);
  const samples = await samplesOf(record([NODE, 'app.js'], cwd, { flags: AUTO }).data);
  const hashing = samples.filter(({ frame }) => frame.name?.startsWith('sha512_block'));
  const whole = hashing.filter(({ stackEnd }) => stackEnd === 'complete');
  expect(whole.length).toBeGreaterThan(hashing.length * 0.9);
});

test("a stack of several times the kernel's 127 frames is whole", async () => {
  const cwd = project(`const deep = (depth) => (depth ? deep(depth - 1) + 1 : burn(60)); deep(500); ${LINGER}`);
  const samples = await samplesOf(record([NODE, 'app.js'], cwd, { flags: AUTO }).data);
  const hot = samples.filter(({ frame }) => frame.name?.startsWith('JS:hotLoop'));
  const depths = hot.map(
    ({ stack, stackEnd }) => `${stack.filter(({ name }) => /^JS:deep /.test(name)).length} ${stackEnd}`,
  );
  expect(new Set(depths)).toEqual(new Set(['501 complete']));
});

describe('an inlined function', () => {
  const APP = `function mix(h, i) { return 7 / (3 + 7 / (3 + 7 / (3 + 7 / (h + i)))); }
    function caller(count) {
      let h = 1.5;
      for (let i = 0; i < count; i++)
        h = mix(h, i);
      return h;
    }
    %NeverOptimizeFunction(burn), %PrepareFunctionForOptimization(mix), %PrepareFunctionForOptimization(caller);
    caller(9), caller(9), %OptimizeFunctionOnNextCall(caller), caller(9), burn(150, caller);`;
  let data, mix, caller;
  beforeAll(() => {
    const cwd = project(APP);
    ({ data } = record([NODE, '--allow-natives-syntax', 'app.js'], cwd, { flags: AUTO }));
    [mix, caller] = [`JS:mix ${cwd}/app.js:2:13`, `JS:caller ${cwd}/app.js:3:20`];
  });
  const output = (...args) => cli([...args, '-i', data]).stdout;

  test('is a frame under its caller, which has the line of the call', async () => {
    const { stack, frame } = (await samplesOf(data)).find((sample) => sample.frame.name === mix);
    expect([frame, ...stack.slice(0, 2)]).toMatchObject([
      { name: mix, inlined: true },
      { name: mix, line: 2, inlined: true },
      { name: caller, line: 6, column: 13 },
    ]);
    expect(stack[1].inlined).toBeUndefined();
    const limited = (await samplesOf(data, { maxStack: 1 })).find((sample) => sample.frame.name === mix);
    expect(limited.stack.map(({ name }) => name)).toEqual([mix, caller]);
  });

  test('is marked in reports and scripts, and --no-inline folds it', () => {
    const flat = ['report', '--stdio', '--no-children', '-g', 'none', '--sort', 'symbol'];
    expect(
      output(...flat)
        .match(/JS:mix.*/g)
        .map((row) => row.trim()),
    ).toEqual([`${mix} (inlined)`]);
    expect(output('script', '-F', 'ip,sym,srcline')).toContain(`${mix} (inlined)\n  app.js:2\n`);
    for (const args of [flat, ['script'], ['export', '--format', 'folded', '-o', '-']]) {
      const folded = output(...args, '--no-inline');
      expect([folded.includes(mix), folded.includes(caller)]).toEqual([false, true]);
    }
  });

  test('is marked in each export', async () => {
    expect(output('export', '--format', 'folded', '-o', '-')).toContain(`;${caller};${mix}_[i] `);
    for (const format of ['speedscope', 'cpuprofile', 'firefox']) {
      const file = `${data}.${format}`;
      output('export', '--format', format, '-o', file);
      expect(readFileSync(file, 'utf8').match(/"mix[^"]*"/g)).toEqual(['"mix (inlined)"']);
    }
    const pprof = Profile.decode(gunzipSync(await (await loadProfile(data)).toPprof()));
    const nameOf = ({ functionId }) => pprof.stringTable.strings[pprof.function[functionId - 1].name];
    expect(pprof.location.map(({ line }) => line.map(nameOf))).toContainEqual([mix, caller]);
  });
});
