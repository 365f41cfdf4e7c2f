const { copyFileSync, readFileSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { stacks } = require('../..');
const { statusField } = require('../../dist/system/permissions');
const { statFields, threadsOf } = require('../../dist/system/threads');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, ROOT, run, scriptCommand, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { addresses, euStack, MAY_TRACE, ready, shapes, waiting } = require('./programs');
const { SHAPES, deepShape, fromLeaf } = require('../support/shapes');

const shapesOf = (threads) => threads.flatMap(({ frames }) => fromLeaf(frames) ?? []);
const stateOf = (tid) => statFields(tid)?.[0];

needs('gcc', MAY_TRACE).describe('stacks of a live process', () => {
  test.each([...Object.keys(SHAPES), 'altstack'])('%s: every frame down to the root', async (shape) => {
    const threads = await stacks({ pid: (await waiting(shape)).pid });
    expect(shapesOf(threads)).toEqual([expect.stringMatching(SHAPES[shape] ?? SHAPES.signal)]);
    expect(new Set(threads.map(({ end }) => end))).toEqual(new Set(['complete']));
  });

  needs('eu-stack').each(['thread', 'altstack', 'libc'])("%s: eu-stack's addresses", async (shape) => {
    const { pid } = await waiting(shape);
    const ours = addresses(await stacks({ pid }));
    await until(() => threadsOf(pid).every((tid) => stateOf(tid) === 'S'));
    expect(ours).toEqual(euStack('-p', pid));
  });

  needs('eu-stack').test('a leader that has exited is left out, as by eu-stack', async () => {
    const { pid } = await waiting('orphan');
    const tid = threadsOf(pid).find((other) => other !== pid);
    const threads = await stacks({ pid });
    expect(threads).toMatchObject([{ pid, tid, comm: 'shapes', end: 'complete' }]);
    expect(shapesOf(threads)[0]).toMatch(SHAPES.thread);
    await until(() => stateOf(tid) === 'S');
    expect(addresses(threads)).toEqual(euStack('-1', '-p', tid));
  });

  test('threads that come and go meanwhile', async () => {
    const { pid } = await ready([shapes(), 'churn', 'wait']);
    const { readStacks } = require('../../dist/stacks/read-stacks');
    for (let round = 0; round < 20; round++) {
      const threads = readStacks({ pid });
      expect(shapesOf(threads)).toEqual([expect.stringMatching(SHAPES.plain)]);
      expect(threads.length).toBeGreaterThanOrEqual(5);
    }
  });

  test('one thread, and a limit on depth', async () => {
    const { pid } = await waiting('thread');
    const tid = threadsOf(pid).find((other) => other !== pid);
    const [thread, ...others] = await stacks({ tid, maxStack: 2 });
    expect([thread.pid, thread.tid, thread.frames.length, thread.end, others]).toEqual([pid, tid, 2, 'too-deep', []]);
    await expect(stacks({ pid, tid: process.pid })).rejects.toThrow(`process ${pid} has no thread ${process.pid}`);
  });

  test('a stack of megabytes', async () => {
    const threads = await stacks({ pid: (await waiting('deep', '5000')).pid, maxStack: 10_000 });
    expect(shapesOf(threads)[0]).toMatch(deepShape(5000));
  });

  test('a program that has been deleted', async () => {
    const program = join(scratch(), 'gone');
    copyFileSync(shapes(), program);
    const { pid } = await ready([program, 'plain', 'wait']);
    rmSync(program);
    expect(shapesOf(await stacks({ pid }))[0]).toMatch(SHAPES.plain);
  });

  needs({ 'x86-64': process.arch === 'x64' }).test('a thread in an uninterruptible sleep', async () => {
    const child = await ready([shapes(), 'vfork', 'wait']);
    await until(() => stateOf(child.pid) === 'D');
    const [{ frames }] = await stacks({ pid: child.pid });
    expect(frames[0].name).toMatch(/vfork/);
    child.stdin.end();
    expect(await child.done).toMatchObject({ status: 0 });
  });

  test('JavaScript names from the log of a registered process', async () => {
    const script = `function asleep() { console.log('ready'); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0); }
      setTimeout(function onTimer() { asleep(); });`;
    const file = join(scratch({ 'app.js': script }), 'app.js');
    const named = await ready([process.execPath, '-r', join(ROOT, 'dist', 'register.js'), file]);
    const { frames, end } = await until(async () => {
      const [main] = await stacks({ tid: named.pid });
      return main.frames.some(({ name }) => name?.includes('AtomicsWait')) && main;
    });
    expect([end, ...frames.filter((frame) => frame.file === file)]).toMatchObject([
      'complete',
      { kind: 'js', name: 'asleep', line: 1 },
      { kind: 'js', name: 'onTimer', line: 2 },
    ]);
  });

  test('the calling process, whose event loop goes on', () => {
    const { stdout, stderr } = run(
      scriptCommand(`
        const pending = perf.stacks({ pid: process.pid });
        let turned = false;
        setImmediate(() => (turned = true));
        const main = (await pending).find(({ tid }) => tid === process.pid);
        console.log(turned, main.end, main.frames.some(({ name }) => name === 'node::Start'));`),
    );
    expect(stdout + stderr).toBe('true complete true\n');
  });

  describe('the target', () => {
    test('is not taken for dead by its parent, and loses no signal, under calls at once', async () => {
      const child = await ready([shapes(), 'signals', 'wait']);
      const results = await Promise.all([1, 2, 3].map(() => stacks({ pid: child.pid })));
      expect(results.map(([{ end }]) => end)).toEqual(['complete', 'complete', 'complete']);
      const { snapshot } = require('../../dist/native/threads').threadsArea();
      for (let round = 0; round < 200; round++) {
        expect(typeof snapshot(child.pid, 60_000, 64, new Float64Array(), new Float64Array())).toBe('object');
      }
      child.kill('SIGTERM');
      expect(await child.done).toMatchObject({ signal: 'SIGTERM' });
    });

    test('stays stopped if it was', async () => {
      const child = await waiting('plain');
      child.kill('SIGSTOP');
      await until(() => stateOf(child.pid) === 'T');
      expect(shapesOf(await stacks({ pid: child.pid }))[0]).toMatch(SHAPES.plain);
      await until(() => stateOf(child.pid) === 'T');
      child.kill('SIGCONT');
      await until(() => stateOf(child.pid) === 'S');
    });

    test.each(['the caller', 'the tracer'])('runs on when %s is killed while holding it', async (victim) => {
      const child = await ready([shapes(), 'vfork', 'wait']);
      await until(() => stateOf(child.pid) === 'D');
      // A thread that cannot stop yet keeps the tracer waiting, with its request to stop pending.
      const hold = `require(${JSON.stringify(join(ROOT, 'dist/native/threads'))}).threadsArea()
        .snapshot(${child.pid}, 100000, 64, new Float64Array(), new Float64Array())`;
      const caller = start(scriptCommand(hold));
      const tracer = await until(() => Number(statusField('TracerPid', child.pid)));
      if (victim === 'the caller') {
        expect(cli(['stack', '-p', child.pid]).stderr).toContain(`process ${tracer} is already tracing it`);
      }
      process.kill(victim === 'the caller' ? caller.pid : tracer, 'SIGKILL');
      child.stdin.end();
      expect(await child.done).toMatchObject({ status: 0 });
      await caller.done;
    });

    test('runs on when the call is aborted', async () => {
      const { pid } = await waiting('plain');
      await expect(stacks({ pid, signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORT_ERR' });
      const controller = new AbortController();
      const aborted = stacks({ pid, signal: controller.signal });
      setImmediate(() => controller.abort());
      await expect(aborted).rejects.toMatchObject({ code: 'ABORT_ERR' });
      await until(() => stateOf(pid) === 'S' && statusField('TracerPid', pid) === '0');
    });
  });

  test('the command prints text or JSON, with sources on request', async () => {
    const { pid } = await ready([shapes('-g'), 'plain', 'wait']);
    const line =
      readFileSync(join(__dirname, 'fixtures/shapes.c'), 'utf8')
        .split('\n')
        .findIndex((text) => text.includes('void outer')) + 1;
    const { stdout, stderr } = cli(['stack', '-p', pid, '--source']);
    expect(stderr).toBe('');
    expect(stdout).toMatch(new RegExp(`^Thread ${pid} \\(shapes\\):\n#0  0x[\\da-f]{16} `));
    expect(stdout).toMatch(new RegExp(`outer\\+0x[\\da-f]+ at .*shapes.c:${line} \\(${shapes('-g')}\\)\n`));
    expect(cli(['stack', '-p', pid, '--max-stack', '1']).stdout).toMatch(/\n {4}\[cut: .*--max-stack\)\]\n$/);
    const [thread] = JSON.parse(cli(['stack', '-t', pid, '--json']).stdout).threads;
    expect(thread.frames.at(-1)).toMatchObject({ address: expect.stringMatching(/^0x/), name: '_start' });
  });

  needs('root', 'setpriv').test("another user's process is refused, with the remedy", async () => {
    const { pid } = await waiting('plain');
    const { status, stderr } = run(asNobody(cliCommand(['stack', '-p', pid])));
    expect(status).not.toBe(0);
    expect(stderr).toMatch(/belongs to another user[^]*CAP_SYS_PTRACE/);
  });
});

test.each([
  [{}, 'ERR_INVALID_ARGUMENT', 'give a process, a thread or a core file'],
  [{ pid: 0 }, 'ERR_INVALID_ARGUMENT', 'pid must be'],
  [{ pid: '1' }, 'ERR_INVALID_ARGUMENT', 'pid must be'],
  [{ pid: 1, core: 'core' }, 'ERR_INVALID_ARGUMENT', 'not both'],
  [{ pid: 1, executable: 'a.out' }, 'ERR_INVALID_ARGUMENT', 'core file only'],
  [{ pid: 1, maxStack: 0 }, 'ERR_INVALID_ARGUMENT', 'maxStack'],
  [{ pid: 2 ** 31 - 1 }, 'ERR_NO_SUCH_PROCESS', 'no running process'],
  [{ tid: 2 ** 31 - 1 }, 'ERR_NO_SUCH_PROCESS', 'no running thread'],
])('stacks(%j) is refused', async (options, code, message) => {
  await expect(stacks(options)).rejects.toMatchObject({
    name: 'PerfError',
    code,
    message: expect.stringContaining(message),
  });
});
