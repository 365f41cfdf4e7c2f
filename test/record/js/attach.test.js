const { readdirSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { CodeTable } = require('../../../dist/javascript/code-table');
const { openLog } = require('../../../dist/javascript/locations');
const { replayLog } = require('../../../dist/javascript/log-format');
const { JitNames } = require('../../../dist/javascript/names');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { asNobody, ROOT, run } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { attach, named, namesIn, project, REGISTER, samplesOf, withService } = require('./support');

const NODE = process.execPath;
const SERVICE = `burn(30); console.log('ready'); for (;;) burn(100);`;

/** The symbols in the log that a process has now, by start address. */
function logOf(pid) {
  const [file, table] = [openLog(pid), new CodeTable()];
  replayLog(file, table);
  file.close();
  const entries = Array.from({ length: table.length }, (_, entry) => entry);
  return {
    size: file.size,
    code: entries.map((entry) => ({
      start: table.start(entry),
      symbol: table.symbol(entry),
      hasLines: table.isDescribed(entry),
    })),
  };
}

describe.each(NODES)('Node $major', ({ path, need }) => {
  needs(need).test("perf-node/register names Node's own functions that were compiled before it", async () => {
    const cwd = project(`setTimeout(() => { console.log('ready'); for (;;); })`);
    await withService([path, '-r', REGISTER, 'app.js'], { cwd }, ({ pid }) => {
      expect(logOf(pid).code.map(({ symbol }) => symbol)).toContainEqual(expect.stringContaining('~listOnTimeout '));
    });
  });

  needs(need).test('perf-node/register makes a service nameable, with no file anywhere', async () => {
    const [cwd, TMPDIR] = [project(SERVICE), scratch()];
    await withService([path, '-r', REGISTER, 'app.js'], { cwd, env: { TMPDIR } }, async ({ pid, output }) => {
      const { data, stderr } = await attach(pid);
      expect(await namesIn(data)).toEqual(
        expect.arrayContaining([named('hotLoop'), named('\\(anonymous\\)', 'app.js')]),
      );
      expect(stderr).not.toContain('no names');
      expect([output, readdirSync(TMPDIR)]).toEqual([{ stdout: 'ready\n', stderr: '' }, []]);
    });
  });

  needs(need).test('startRecording names its own process, and stops logging with the last recording', async () => {
    const cwd = project(`const fs = require('node:fs');
      const link = (fd) => { try { return fs.readlinkSync('/proc/self/fd/' + fd); } catch { return ''; } };
      const logs = () => fs.readdirSync('/proc/self/fd').some((fd) => link(fd).includes('jitlog'));
      const begin = (output) => require(${JSON.stringify(ROOT)}).startRecording({ pid: process.pid, callGraph: 'fp', output });
      (async () => {

        const [first, second] = [await begin('first.data'), await begin('second.data')];
        await first.stop();
        burn(40, make('later')), coldCaller();
        const during = logs();
        await second.stop();
        console.log(during, logs());
      })();`);
    expect(run([path, 'app.js'], { cwd })).toMatchObject({ stdout: 'true false\n', stderr: '' });
    const expected = [named('later'), named('coldCaller')];
    expect(await namesIn(join(cwd, 'second.data'))).toEqual(expect.arrayContaining(expected));
  });
});

test('the log stays within its limit, keeps what is live, and is followed as it is replaced', async () => {
  const cwd = project(`const keeper = make('keeper');
    keeper(1), console.log('ready');
    require('node:fs').readSync(0, Buffer.alloc(1));
    const filler = 'x'.repeat(1000);
    for (let index = 0; index < 1500; index++) make(filler + index)(1), index % 100 || gc();
    burn(50, keeper), burn(50, make('last')), console.log('done');
    setInterval(() => keeper, 1000);`);
  const command = [NODE, '--expose-gc', '--no-compilation-cache', '-r', REGISTER, 'app.js'];
  await withService(command, { cwd, env: { PERF_NODE_JIT_LOG_KB: '512' } }, async ({ pid, stdin, output }) => {
    stdin.on('error', () => {});
    const { data } = await attach(pid, () => (stdin.write('x'), output.stdout.includes('done')));
    const { size, code } = logOf(pid);
    expect(size).toBeLessThanOrEqual(512 * 1024);
    expect(code.map(({ symbol }) => symbol)).toContainEqual(expect.stringMatching(/^JS:~keeper/));
    expect(await namesIn(data)).toEqual(expect.arrayContaining([named('keeper'), named('last')]));
  });
});

test('at the limit, the oldest code loses its lines and keeps its name', async () => {
  const cwd = project(`const { readdirSync, readlinkSync, statSync } = require('node:fs');
    const kept = [];
    const body = 'step();'.repeat(1000);
    function optimize(name) {
      const fn = new Function('return function ' + name + '(step) {' + body + '}')();
      %PrepareFunctionForOptimization(fn), fn(Date.now), fn(Math.random), %OptimizeFunctionOnNextCall(fn), fn(Date.now);
      kept.push(fn);
    }
    const isLog = (path) => { try { return readlinkSync(path).includes('jitlog'); } catch {} };
    const log = () => statSync(readdirSync('/proc/self/fd').map((fd) => '/proc/self/fd/' + fd).find(isLog)).ino;
    optimize('oldest');
    for (const first = log(); log() === first;) optimize('filler' + kept.length);
    optimize('newest'), console.log('ready'), setInterval(() => kept, 1000);`);
  const command = [NODE, '--allow-natives-syntax', '-r', REGISTER, 'app.js'];
  await withService(command, { cwd, env: { PERF_NODE_JIT_LOG_KB: '512' } }, ({ pid }) => {
    const hasLines = (name) =>
      logOf(pid).code.find(({ symbol }) => /^JS:\*'?(\w+)/.exec(symbol)?.[1] === name)?.hasLines;
    expect([hasLines('oldest'), hasLines('newest')]).toEqual([false, true]);
  });
});

test('a process without names gets their share and the remedy', async () => {
  await withService([NODE, 'app.js'], { cwd: project(SERVICE) }, async ({ pid }) => {
    const { data, stderr } = await attach(pid, undefined, ['-p', String(pid), '--js-names=preload']);
    const samples = await samplesOf(data);
    const unnamed = samples.filter(({ stack }) => stack.some(({ kind }) => kind === 'unknown'));
    const [, share] = /no names.* ([\d.]+)% of its \d+ samples.*-r perf-node\/register/.exec(stderr);
    expect(unnamed.length).toBeGreaterThan(0);
    expect(Math.abs(share - (100 * unnamed.length) / samples.length)).toBeLessThan(2);
  });
});

needs('root').test('a recording of all CPUs finds a registered service', async () => {
  await withService([NODE, '-r', REGISTER, 'app.js'], { cwd: project(SERVICE) }, async ({ pid }) => {
    const { data } = await attach(pid, undefined, ['-a', '-F', '299']);
    expect(await namesIn(data, { pids: [pid] })).toContainEqual(named('hotLoop'));
  });
});

needs('root', 'mount namespaces').test("another user's map in other namespaces goes into the recording", async () => {
  const cwd = project(SERVICE);
  // Node is opened first, since it may itself lie under /tmp.
  const mount = '{ mount -t tmpfs none /tmp && cat >/tmp/node; } <"$0"';
  const script = `${mount} && chmod 755 /tmp/node && cp *.js /tmp && cd /tmp && exec "$@"`;
  const inside = ['sh', '-c', script, NODE, ...asNobody(['/tmp/node', '--perf-basic-prof', 'app.js'])];
  const data = await withService(['unshare', '-m', '--pid', '--fork', ...inside], { cwd }, async (outer) => {
    const pid = parseInt(readFileSync(`/proc/${outer.pid}/task/${outer.pid}/children`, 'utf8'));
    try {
      return (await attach(pid)).data;
    } finally {
      process.kill(pid, 'SIGKILL');
    }
  });
  expect(await namesIn(data)).toContainEqual(named('hotLoop'));
});

const dumpsHere = readFileSync('/proc/sys/kernel/core_pattern', 'utf8').trim() === 'core' && !process.env.ASAN_OPTIONS;

needs({ 'core files in the working folder': dumpsHere }).test('a live process and its core have the log', async () => {
  const cwd = project(SERVICE);
  const command = ['sh', '-c', 'ulimit -c unlimited; exec "$@"', 'sh', NODE, '-r', REGISTER, 'app.js'];
  await withService(command, { cwd }, async (service) => {
    const { pid } = service;
    const { start } = logOf(pid).code.findLast(({ symbol }) => symbol.includes('~burn'));
    expect(JitNames.ofProcess(pid).find(pid, start, Infinity).fn).toMatchObject({ name: 'burn', line: 15 });
    service.kill('SIGABRT');
    await service.done;
    const core = join(
      cwd,
      readdirSync(cwd).find((name) => name.startsWith('core')),
    );
    expect(JitNames.ofCore(pid, [], core).find(pid, start, Infinity).fn.name).toBe('burn');
    rmSync(core);
  });
});
