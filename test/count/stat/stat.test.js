const { chmodSync, chownSync, copyFileSync, existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { stat, statIntervals } = require('../../..');
const { needs } = require('../../support/needs');
const { ROOT, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { evaluate, fixture, waitingWriter, WRITE } = require('../support');

const writes = (...counts) => [fixture('writes.c'), ...counts.map(String)];

needs('tracefs').describe('exact counts', () => {
  const written = async (options) => (await stat({ events: [WRITE], ...options })).counts[WRITE].value;

  test('threads and children are included, unless inherit is off', async () => {
    expect(await written({ command: writes(100, 2, 3) })).toBe(600);
    expect(await written({ command: writes(100, 2, 3), inherit: false })).toBe(100);
  });

  test('counting starts inside exec', async () => {
    const { counts } = await stat({ command: ['true'], events: 'syscalls:sys_enter_execve,syscalls:sys_exit_execve' });
    expect(Object.values(counts).map(({ value }) => value)).toEqual([0, 1]);
  });

  test('a process is counted in all its threads until it ends, and a thread alone', async () => {
    const child = await waitingWriter(10, 3);
    const results = Promise.all([written({ pid: child.pid }), written({ tid: [child.pid, child.pid] })]);
    child.go();
    expect(await results).toEqual([40, 10]);
  });

  test('whole CPUs include the command', async () => {
    const events = [{ event: WRITE, filter: 'comm == "dd" && count == 4321' }];
    const command = ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=4321', 'count=25', 'status=none'];
    expect(await written({ cpus: 'all', events, command })).toBe(25);
    expect(await written({ cpus: [0], events, command: ['taskset', '-c', '0', ...command] })).toBe(25);
  });

  test('repeats give the mean and the deviation', async () => {
    const script = 'echo >>runs; exec dd if=/dev/zero of=/dev/null bs=99 count=$(($(wc -l <runs) * 10)) status=none';
    const events = [{ event: WRITE, filter: 'count == 99' }];
    const run = await stat({ command: ['sh', '-c', script], cwd: scratch(), events, repeat: 3 });
    expect(run.counts[WRITE]).toMatchObject({ value: 20, deviation: 10, raw: 20n });
    expect(run.runsNs).toHaveLength(3);
    expect(run.elapsedNs).toBeCloseTo(run.runsNs.reduce((a, b) => a + b) / 3, 0);
  });

  test('intervals add up to the whole', async () => {
    const command = ['sh', '-c', `for i in 1 2 3; do ${writes(7).join(' ')}; sleep 0.03; done`];
    const intervals = [];
    for await (const interval of statIntervals({ command, events: [WRITE, 'duration_time'], intervalMs: 10 })) {
      intervals.push(interval);
    }
    const sum = (pick) => intervals.reduce((total, interval) => total + pick(interval), 0);
    expect(intervals.length).toBeGreaterThan(1);
    expect(sum(({ counts }) => counts[WRITE].value ?? 0)).toBe(21);
    expect(sum(({ counts }) => counts.duration_time.value)).toBe(intervals.at(-1).timeNs);
  });

  test('a filter that the kernel refuses stops the command from running', async () => {
    const cwd = scratch();
    const run = stat({ command: ['touch', 'ran'], cwd, events: [{ event: WRITE, filter: 'nonsense == 1' }] });
    await expect(run).rejects.toMatchObject({ code: 'ERR_EVENT_FILTER' });
    expect(existsSync(join(cwd, 'ran'))).toBe(false);
  });
});

test('metrics and tool events follow from the counts', async () => {
  const run = await stat({ command: ['true'], events: 'task-clock,faults,duration_time,user_time,system_time' });
  const value = (key) => run.counts[key].value;
  expect(run.metrics.cpusUtilized).toBeCloseTo((value('task-clock') * 1e6) / run.elapsedNs, 6);
  expect(run.metrics['faults/sec']).toBeCloseTo((value('faults') * 1000) / value('task-clock'), 3);
  expect(['duration_time', 'user_time', 'system_time'].map(value)).toEqual([run.elapsedNs, run.userNs, run.systemNs]);
  expect(run.userNs + run.systemNs).toBeGreaterThan(0);
});

test('the default set and its details', async () => {
  const keys = async (options) => Object.keys((await stat({ command: ['true'], ...options })).counts);
  expect(await keys({})).toEqual(expect.arrayContaining(['task-clock', 'page-faults', 'cycles', 'branch-misses']));
  const sizes = await Promise.all(
    [0, 1, 2, 3].map(async (detailed) => (await keys({ events: 'cs', detailed })).length),
  );
  expect(sizes).toEqual([1, 5, 11, 13]);
});

test('the exit status and the signal come through, and a failed repeat is not hidden', async () => {
  const end = (script, more) => stat({ command: ['sh', '-c', script], events: 'cs', ...more });
  expect(await end('exit 7')).toMatchObject({ exitCode: 7, signal: null, endedBy: 'exit' });
  expect(await end('kill -USR1 $$')).toMatchObject({ exitCode: null, signal: 'SIGUSR1' });
  expect(await end('test -e once || { : >once; exit 4; }', { cwd: scratch(), repeat: 3 })).toMatchObject({
    exitCode: 4,
  });
});

test('a timeout or an abort ends the command and keeps the counts', async () => {
  const timed = await stat({ command: ['sleep', '100'], timeoutMs: 20 });
  expect(timed).toMatchObject({ endedBy: 'timeout', signal: 'SIGTERM' });

  const cwd = scratch();
  const stopper = new AbortController();
  const run = stat({ command: ['sh', '-c', ': >started; exec sleep 100'], cwd, signal: stopper.signal });
  await until(() => existsSync(join(cwd, 'started')));
  stopper.abort();
  expect(await run).toMatchObject({ endedBy: 'abort', counts: { 'page-faults': { status: 'counted' } } });
  await expect(stat({ command: ['true'], signal: stopper.signal })).rejects.toMatchObject({ code: 'ABORT_ERR' });
});

test('leaving the loop over intervals ends the command', async () => {
  const cwd = scratch();
  const pid = () => existsSync(join(cwd, 'pid')) && readFileSync(join(cwd, 'pid'), 'utf8').trim();
  const command = ['sh', '-c', 'echo $$ >pid; exec sleep 100'];
  for await (const { timeNs } of statIntervals({ command, cwd, intervalMs: 5 })) if (timeNs > 0 && pid()) break;
  expect(existsSync(`/proc/${pid()}`)).toBe(false);
});

needs('root').test('a program that runs as somebody else is not silently counted as nothing', async () => {
  const cwd = scratch();
  const program = join(cwd, 'true');
  copyFileSync('/bin/true', program);
  const warningsWith = async (id, mode, events = 'faults') => {
    chownSync(program, id, id);
    chmodSync(program, mode);
    return (await stat({ command: ['./true'], cwd, events })).warnings;
  };
  for (const mode of [0o4755, 0o2755]) {
    expect(await warningsWith(65534, mode)).toEqual([expect.stringContaining('another user or group')]);
  }
  const intervals = statIntervals({ command: ['./true'], cwd, events: 'faults', intervalMs: 1e5 });
  expect((await intervals.next()).value.warnings).toEqual([expect.stringContaining('another user or group')]);
  await intervals.return();
  expect(await warningsWith(0, 0o6755)).toEqual([]);
  expect(await warningsWith(65534, 0o755)).toEqual([]);
  expect(await warningsWith(65534, 0o4755, 'duration_time')).toEqual([]);
});

test('many runs at once keep to themselves', async () => {
  const runs = Array.from({ length: 20 }, (_, status) => stat({ command: ['sh', '-c', `exit ${status}`] }));
  expect((await Promise.all(runs)).map(({ exitCode }) => exitCode)).toEqual([...runs.keys()]);
});

test('a worker terminated during a run leaves no descriptor and no zombie', () => {
  const left = evaluate(`
    const fs = require('fs'), { Worker } = require('worker_threads');
    const children = () => fs.readdirSync('/proc/self/task').flatMap((tid) => {
      try { return fs.readFileSync('/proc/self/task/' + tid + '/children', 'utf8').match(/\\d+/g) ?? []; } catch { return []; }
    });
    const descriptors = () => fs.readdirSync('/proc/self/fd').length;
    // Node keeps a descriptor of its own from the first worker on.
    await require('events').once(new Worker('', { eval: true }), 'exit');
    const before = descriptors();
    for (let i = 0; i < 8; i++) {
      const worker = new Worker(\`(async () => {
        const perf = require(${JSON.stringify(ROOT)});
        require('worker_threads').parentPort.postMessage(0);
        for (;;) await perf.stat({ command: ['sleep', '0.00\${i}'] });
      })()\`, { eval: true });
      await require('events').once(worker, 'message');
      await new Promise((resolve) => setTimeout(resolve, 5 * i));
      await worker.terminate();
    }
    while (children().length > 0) await new Promise((resolve) => setTimeout(resolve, 5));
    return descriptors() - before;`);
  expect(left).toBe(0);
});

test.each([
  [{}, 'ERR_INVALID_ARGUMENT', 'nothing to count'],
  [{ command: ['ls', 1] }, 'ERR_INVALID_ARGUMENT', 'array of strings'],
  [{ command: [] }, 'ERR_INVALID_ARGUMENT', 'array of strings'],
  [{ command: ['true', 'a\0b'] }, 'ERR_INVALID_ARGUMENT', 'NUL'],
  [{ command: ['true'], stdio: 'pipe' }, 'ERR_INVALID_ARGUMENT', 'stdio'],
  [{ command: ['true'], stdio: [0, 1, 9999] }, 'ERR_SPAWN', 'EBADF'],
  [{ command: ['true'], cwd: '/no/such/folder' }, 'ERR_SPAWN', 'cannot enter /no/such/folder'],
  [{ command: ['true'], repeat: 0.5 }, 'ERR_INVALID_ARGUMENT', 'repeat'],
  [{ command: ['true'], events: '{cs,faults}:b' }, 'ERR_UNSUPPORTED_OPTION', 'BPF'],
  [{ command: ['no-such-program'] }, 'ERR_COMMAND_NOT_FOUND', 'not found on PATH'],
  [{ command: ['/etc/passwd'] }, 'ERR_COMMAND_NOT_EXECUTABLE', 'not executable'],
  [{ pid: 1, cpus: 'all' }, 'ERR_INVALID_ARGUMENT', 'only one'],
  [{ pid: -1 }, 'ERR_INVALID_ARGUMENT', 'positive'],
  [{ pid: 2 ** 30 }, 'ERR_NO_SUCH_PROCESS', 'no running process'],
  [{ cpus: '9000' }, 'ERR_INVALID_ARGUMENT', 'CPU 9000 is not online'],
  [{ cpus: '3-1' }, 'ERR_INVALID_ARGUMENT', 'not a list of CPUs'],
])('%j is refused', async (options, code, text) => {
  await expect(stat(options)).rejects.toMatchObject({ code, message: expect.stringContaining(text) });
});
