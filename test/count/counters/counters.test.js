const { writeSync, openSync, closeSync } = require('node:fs');
const { measure, openCounters } = require('../../..');
const { descriptors } = require('../../../dist/native/descriptors');
const { needs } = require('../../support/needs');
const { asNobody, ROOT, run, scriptCommand } = require('../../support/run');
const { evaluate, fixture, WRITE } = require('../support');

const nullDevice = openSync('/dev/null', 'w');
afterAll(() => closeSync(nullDevice));
function write(times) {
  for (let i = 0; i < times; i++) writeSync(nullDevice, 'x');
}

// A length that nothing else in a process writes picks out the test's own calls.
const MARKED = `[{ event: '${WRITE}', filter: 'count == 77' }]`;
const MARKED_WRITES = `
  const writeMarked = (times) => {
    const fs = require('fs'), fd = fs.openSync('/dev/null', 'w');
    for (let i = 0; i < times; i++) fs.writeSync(fd, Buffer.alloc(77));
    fs.closeSync(fd);
  };`;

needs('tracefs').describe('exact counts', () => {
  test('read, readInto, disable, enable and reset agree', () => {
    const counters = openCounters({ events: [WRITE, 'mem:0x1000:w', 'r7fffffff:G', 'page-faults'], scope: 'thread' });
    const written = () => counters.read().counts[WRITE].value;
    write(5);
    expect(written()).toBe(5);
    counters.disable();
    write(100);
    expect(written()).toBe(5);
    counters.enable();
    write(2);
    const values = new Float64Array(4);
    counters.readInto(values);
    expect(values[0]).toBe(7);
    expect(counters.events).toEqual([WRITE, 'mem:0x1000:w', 'r7fffffff:G', 'page-faults']);
    counters.reset();
    write(3);
    expect(counters.read().counts[WRITE]).toMatchObject({ status: 'counted', value: 3, raw: 3n, unit: '' });
    counters.disable();
    counters.reset();
    expect(written()).toBe(0);
    counters.close();
  });

  test('measure gives the result and the counts, at once or by promise', async () => {
    const options = { events: [WRITE], scope: 'thread' };
    expect(measure(() => (write(4), 'done'), options)).toMatchObject({
      result: 'done',
      counts: { [WRITE]: { value: 4 } },
    });
    const later = async () => {
      write(1);
      await null;
      write(2);
      return 'later';
    };
    expect(await measure(later, options)).toMatchObject({ result: 'later', counts: { [WRITE]: { value: 3 } } });
  });

  test('process scope covers old, new and ended threads once each, and no child process', () => {
    const counts = evaluate(`${MARKED_WRITES}
      const { Worker } = require('worker_threads'), { once } = require('events');
      const worker = (times) => new Worker(\`
        const { parentPort } = require('worker_threads');
        parentPort.once('message', () => (\${writeMarked})(\${times}));\`, { eval: true });
      const finish = (thread) => (thread.postMessage('go'), once(thread, 'exit'));
      const old = worker(10);
      await once(old, 'online');
      const whole = perf.openCounters({ events: ${MARKED} });
      const own = perf.openCounters({ events: ${MARKED}, scope: 'thread' });
      writeMarked(1);
      await finish(old);
      await finish(worker(100));
      require('child_process').execSync('dd if=/dev/zero of=/dev/null bs=77 count=1000 2>&1');
      return [whole, own].map((counters) => Object.values(counters.read().counts)[0].value);`);
    expect(counts).toEqual([111, 1]);
  });

  test('a worker counts itself, or the whole process', () => {
    const counts = evaluate(`${MARKED_WRITES}
      const { Worker } = require('worker_threads'), { once } = require('events');
      const worker = new Worker(\`
        const { parentPort } = require('worker_threads'), perf = require(${JSON.stringify(ROOT)});
        const sets = ['thread', 'process'].map((scope) => perf.openCounters({ events: ${MARKED}, scope }));
        (\${writeMarked})(3);
        parentPort.postMessage('open');
        parentPort.once('message', () => parentPort.postMessage(sets.map((set) => Object.values(set.read().counts)[0].value)));
      \`, { eval: true });
      await once(worker, 'message');
      writeMarked(20);
      worker.postMessage('read');
      return (await once(worker, 'message'))[0];`);
    expect(counts).toEqual([3, 23]);
  });

  test('events that can be grouped are read with one system call', () => {
    const group = openCounters({ events: 'task-clock,page-faults,cs', scope: 'thread' });
    const values = new Float64Array(3);
    const { counts } = measure(() => group.readInto(values), { events: 'syscalls:sys_enter_read', scope: 'thread' });
    group.close();
    // The other is the one that reads the measurement.
    expect(counts['syscalls:sys_enter_read'].value).toBe(2);
  });
});

test('work on a warm thread pool is counted', () => {
  const { counted, used } = evaluate(`
    const hash = () => require('util').promisify(require('crypto').pbkdf2)('a', 'b', 60000, 32, 'sha256');
    await hash();
    const counters = perf.openCounters({ events: ['task-clock'] }), before = process.cpuUsage();
    await Promise.all([hash(), hash()]);
    const { user, system } = process.cpuUsage(before);
    return { counted: counters.read().counts['task-clock'].value, used: (user + system) / 1000 };`);
  expect(counted / used).toBeGreaterThan(0.8);
});

test('reads stay whole while threads come and go', () => {
  const missing = evaluate(`
    const { Worker } = require('worker_threads');
    const churn = new Worker(\`(async () => {
      const perf = require(${JSON.stringify(ROOT)});
      for (let i = 0; i < 150; i++) await perf.stat({ command: ['true'], events: [] });
    })()\`, { eval: true });
    let running = true, missing = 0, values = new Float64Array(3);
    churn.on('exit', () => (running = false));
    while (running) {
      const counters = perf.openCounters({ events: 'task-clock,page-faults,minor-faults' });
      for (let i = 0; i < 500; i++) counters.readInto(values), (missing += values.some(Number.isNaN));
      counters.close();
      await new Promise(setImmediate);
    }
    return missing;`);
  expect(missing).toBe(0);
});

test('a thread that ends while its group is being opened is passed over', () => {
  const [ENODEV, ESRCH] = [19, 3];
  const real = descriptors.create();
  let ending;
  const open = real.open.bind(real);
  const value = (attr, pid, cpu, groupFd, flags) => {
    if (pid === ending) return -ESRCH;
    if (ending !== undefined || pid === process.pid || pid === 0 || groupFd < 0)
      return open(attr, pid, cpu, groupFd, flags);
    ending = pid;
    return -ENODEV;
  };
  Object.defineProperty(real, 'open', { value });
  // The first use makes a probe of its own.
  openCounters({ events: 'cs' }).close();
  const create = jest.spyOn(descriptors, 'create').mockReturnValueOnce(real);
  const { counts } = measure(() => 0, { events: 'task-clock,page-faults' });
  create.mockRestore();
  expect(ending).toBeGreaterThan(0);
  expect(Object.values(counts).map(({ status }) => status)).toEqual(['counted', 'counted']);
});

test('every member of a group starts at once, the clocks too', () => {
  const touch = () => Buffer.allocUnsafeSlow(64 << 20).fill(1);
  const { counts } = measure(touch, { events: 'page-faults,task-clock,cpu-clock,duration_time', scope: 'thread' });
  expect(counts['page-faults'].value).toBeGreaterThan(16);
  expect(counts['task-clock'].unit).toBe('msec');
  for (const clock of ['task-clock', 'cpu-clock']) {
    expect(counts[clock].value * 1e6).toBeGreaterThan(0.9 * counts[clock].enabledNs);
    expect(counts[clock].value * 1e6).toBeLessThan(1.1 * counts.duration_time.value);
  }
});

test('duration_time stands still while disabled', async () => {
  const start = process.hrtime.bigint();
  const counters = openCounters({ events: ['duration_time', 'user_time'], scope: 'thread' });
  counters.disable();
  const pausedAt = process.hrtime.bigint();
  await new Promise((resolve) => setTimeout(resolve, 50));
  const pause = process.hrtime.bigint() - pausedAt;
  counters.enable();
  const { raw } = counters.read().counts.duration_time;
  expect(raw > 0n && raw <= process.hrtime.bigint() - start - pause).toBe(true);
  counters.close();
});

test('an event that the machine lacks has no value, and the others count', () => {
  const events = ['software/config=999/', '{software/config=998/,task-clock}'];
  const counters = openCounters({ events, scope: 'thread' });
  const { counts } = counters.read();
  expect(counts[events[0]]).toMatchObject({ status: 'not-supported', value: null, reason: expect.any(String) });
  expect(counts['task-clock'].value).toBeGreaterThan(0);
  const values = new Float64Array(3);
  counters.readInto(values);
  expect([...values].map(Number.isNaN)).toEqual([true, true, false]);
  counters.close();
});

needs('root', 'perf_event_paranoid 2').test('an ordinary user gets user-only counts, and no false zero', () => {
  const { counts, values } = evaluate(
    `const counters = perf.openCounters({ events: 'cs,page-faults,task-clock,cs:u' }), values = new Float64Array(4);
     await new Promise((resolve) => setTimeout(resolve, 5));
     counters.readInto(values);
     return { counts: counters.read().counts, values: [...values] };`,
    { wrap: asNobody },
  );
  expect(counts.cs).toMatchObject({ status: 'not-counted', value: null });
  expect(counts.cs.reason).toContain('kernel.perf_event_paranoid=1');
  expect(values[0]).toBeNull();
  expect(counts['page-faults']).toMatchObject({ status: 'counted', userOnly: true });
  expect(counts['task-clock']).toMatchObject({ status: 'counted', userOnly: false });
  expect(counts['cs:u']).toMatchObject({ value: 0, userOnly: true });
});

describe('descriptors are freed', () => {
  const open = `const open = () => require('fs').readdirSync('/proc/self/fd').filter((fd) => {
    try { return require('fs').readlinkSync('/proc/self/fd/' + fd).includes('perf_event'); } catch {}
  }).length;`;

  test.each([
    ['by close', 'const c = perf.openCounters(); during = open(); c.close(); c.close();'],
    ['by dispose', 'const c = perf.openCounters(); during = open(); c[Symbol.dispose]();'],
    ['when the work throws', 'try { perf.measure(() => { during = open(); throw 1; }); } catch {}'],
    ['when the work rejects', 'await perf.measure(async () => { during = open(); throw 1; }).catch(() => {});'],
    [
      'by garbage collection',
      `(() => void perf.openCounters())(); during = open();
       for (let i = 0; i < 50 && open() > 0; i++) gc(), await new Promise(setImmediate);`,
    ],
    [
      'when a worker is terminated',
      `const worker = new (require('worker_threads').Worker)(
         \`globalThis.kept = require(${JSON.stringify(ROOT)}).openCounters();
          require('worker_threads').parentPort.postMessage(0);
          for (;;) kept.read();\`, { eval: true });
       await require('events').once(worker, 'message'); during = open(); await worker.terminate();`,
    ],
  ])('%s', (title, source) => {
    const [during, after] = evaluate(`${open} let during; ${source} return [during, open()];`, {
      flags: ['--expose-gc'],
    });
    expect(during).toBeGreaterThan(0);
    expect(after).toBe(0);
  });
});

test('open counters keep no process alive', () => {
  // Node-API runs a finalizer in an immediate, so a collection may leave one pending. None may outlast that turn.
  const script = `
    globalThis.kept = perf.openCounters();
    process.once('beforeExit', () => console.log(process.getActiveResourcesInfo(), kept.read().scope));`;
  expect(run(scriptCommand(script))).toMatchObject({ status: 0, stdout: '[] process\n' });
});

test('misuse has a coded error', () => {
  const code = (expected) => expect.objectContaining({ name: 'PerfError', code: expected });
  expect(() => openCounters({ scope: 'cpu' })).toThrow(code('ERR_INVALID_ARGUMENT'));
  expect(() => openCounters({ events: 5 })).toThrow(code('ERR_INVALID_ARGUMENT'));
  expect(() => measure(5)).toThrow(code('ERR_INVALID_ARGUMENT'));
  const counters = openCounters({ events: 'cs,faults', scope: 'thread' });
  for (const values of [new Float64Array(1), new Float32Array(2), [0, 0], undefined]) {
    expect(() => counters.readInto(values)).toThrow(code('ERR_INVALID_ARGUMENT'));
  }
  counters.close();
  for (const method of ['read', 'reset', 'enable', 'disable'])
    expect(() => counters[method]()).toThrow(code('ERR_CLOSED'));
  expect(() => counters.readInto(new Float64Array(2))).toThrow(code('ERR_CLOSED'));
});

test('the package loads where perf events are forbidden, and use says why', () => {
  const wrap = (command) => [fixture('forbid.c'), '1', ...command];
  expect(evaluate('perf.openCounters();', { wrap })).toMatchObject({ code: 'ERR_SECCOMP' });
  const elsewhere = `Object.defineProperty(process, 'platform', { value: 'darwin' });`;
  expect(evaluate(`${elsewhere} perf.openCounters({ scope: 'thread' });`).code).toBe('ERR_UNSUPPORTED_PLATFORM');
  expect(evaluate(`${elsewhere} perf.openCounters();`).code).toBe('ERR_UNSUPPORTED_PLATFORM');
  expect(evaluate(`${elsewhere} await perf.stat({ command: ['true'] });`).code).toBe('ERR_UNSUPPORTED_PLATFORM');
  expect(evaluate(`${elsewhere} return perf.capabilities().perfEvents;`).code).toBe('ERR_UNSUPPORTED_PLATFORM');
});
