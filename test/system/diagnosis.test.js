const { join } = require('node:path');
const { afterShell, evaluate, fixture } = require('../count/support');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, perf, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const unprivileged = needs('root', 'perf_event_paranoid 2');
const doctor = (wrap, options) => JSON.parse(run(wrap(cliCommand(['doctor', '--json'])), options).stdout).capabilities;

test.each([
  ['1', 'EPERM'],
  ['38', 'ENOSYS'],
])('a seccomp filter that gives errno %s is named, alike by stat and doctor', (errno, name) => {
  const wrap = (command) => [fixture('forbid.c'), errno, ...command];
  const { perfEvents, hardwareEvents } = doctor(wrap);
  expect(perfEvents).toMatchObject({ available: false, code: 'ERR_SECCOMP', reason: expect.stringContaining(name) });
  expect(hardwareEvents.code).toBe('ERR_SECCOMP');
  const { status, stdout, stderr } = run(wrap(cliCommand(['stat', '-e', 'cs', 'echo', 'ran'])));
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toBe(`perf-node: cannot count cs: ${perfEvents.reason}\n${perfEvents.hint}\n`);
  expect(run(wrap(cliCommand(['doctor']))).status).toBe(1);
});

unprivileged.each([
  [{ cpus: 'all' }, 'ERR_PARANOID', 'measuring whole CPUs', 'kernel.perf_event_paranoid=0'],
  [{ command: ['true'], events: 'cs:k' }, 'ERR_PARANOID', 'measuring the kernel', 'kernel.perf_event_paranoid=1'],
  [{ pid: process.pid }, 'ERR_PERMISSION', 'belongs to user 0', 'Run as that user'],
])('an ordinary user who asks for %j gets the smallest fix', (options, code, message, hint) => {
  expect(evaluate(`await perf.stat(${JSON.stringify(options)});`, { wrap: asNobody })).toEqual({
    code,
    message: expect.stringContaining(message),
    hint: expect.stringContaining(hint),
  });
});

// Only distributions' kernels know these levels; the emulated machine tests 3 for real.
needs('root', 'mount namespaces').each(['3', '4'])('paranoid level %s is named', (level) => {
  const file = join(scratch({ level }), 'level');
  const mount = afterShell(`mount --bind ${file} /proc/sys/kernel/perf_event_paranoid`);
  const denyAll = `require(${JSON.stringify(require.resolve('../../dist/native/descriptors'))}).descriptors.create =
    () => ({ open: () => -13, closeAll() {} });`;
  const error = evaluate(`${denyAll} perf.openCounters();`, {
    wrap: (command) => ['unshare', '-m', ...mount(asNobody(command))],
  });
  expect(error.message).toContain(`perf_event_paranoid is ${level}, which forbids all perf events`);
  expect(error.hint).toContain('perf_event_paranoid=2');
});

test('too few descriptors for many threads: the need is named, and nothing is left open', () => {
  const { error, leaked } = evaluate(
    `await require('fs').promises.stat('/');
     const open = () => require('fs').readdirSync('/proc/self/fd').length, before = open();
     try { perf.openCounters({ events: 'cs,faults' }); } catch ({ code, message, hint }) {
       return { error: { code, message, hint }, leaked: open() - before };
     }`,
    { wrap: afterShell('ulimit -n 64'), env: { UV_THREADPOOL_SIZE: '100' } },
  );
  expect(error.code).toBe('ERR_DESCRIPTOR_LIMIT');
  expect(error.message).toMatch(/limit on open files is 64, and this takes 2\d\d/);
  expect(error.hint).toContain('ulimit -n 512');
  expect(leaked).toBe(0);
});

unprivileged.test('doctor names each limit of an ordinary user, who can count all the same', () => {
  const wrap = (command) => afterShell('ulimit -l 0 && ulimit -n 40')(asNobody(command));
  expect(doctor(wrap, { env: { TRACEFS_PATH: scratch() } })).toMatchObject({
    perfEvents: { available: true },
    kernel: { code: 'ERR_PARANOID', hint: expect.stringContaining('paranoid=1') },
    systemWide: { code: 'ERR_PARANOID', hint: expect.stringContaining('paranoid=0') },
    tracepoints: { code: 'ERR_TRACEFS_NOT_MOUNTED' },
    descriptors: { code: 'ERR_DESCRIPTOR_LIMIT' },
    largeBuffers: { code: 'ERR_LOCKED_MEMORY', reason: expect.stringContaining('0 KiB more (ulimit -l)') },
  });
  const source = `return perf.measure(() => 0, { events: 'task-clock,instructions', scope: 'thread' }).counts['task-clock'].status;`;
  expect(evaluate(source, { wrap })).toBe('counted');
});

needs('root', 'mount namespaces').test('doctor names the package of a missing library', () => {
  const hide = afterShell(`mount --bind /dev/null "$(ldconfig -p | sed -n 's/.*libdw.so.1 .*=> //p' | head -1)"`);
  expect(doctor((command) => command).libdw).toEqual({ available: true });
  expect(doctor((command) => ['unshare', '-m', ...hide(command)]).libdw.hint).toContain('libdw1');
});

needs('perf').test('doctor agrees with perf on whether there is a PMU', () => {
  const hasPmu = !perf(['stat', '-e', 'instructions', 'true']).stderr.includes('<not supported>');
  expect(cli(['doctor']).stdout).toMatch(
    hasPmu ? /^yes +hardware events/m : /^no +hardware events.*\n +why: .*\n +fix: /m,
  );
});
