// A process that was started with plain `node` is named from its heap.
const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, startLiveProfile } = require('../../..');
const { needs } = require('../../support/needs');
const { NODES, PLAIN_NODE } = require('../../support/nodes');
const { asNobody, cliCommand, perf, ROOT, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { attach, named, namesIn, project, samplesOf, withService } = require('./support');

const SERVICE = `const { Worker, isMainThread } = require('node:worker_threads');
  function cold() { for (;;) burn(100, isMainThread ? undefined : make('inWorker')); }
  if (isMainThread && process.argv[2]) new Worker(__filename).on('message', () => (console.log('ready'), cold()));
  else isMainThread ? console.log('ready') : require('node:worker_threads').parentPort.postMessage(0), cold();`;
const childrenOf = (pid) => readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim().split(' ').map(Number);

describe.each(NODES)('Node $major', ({ path, need }) => {
  needs(need).test('-p names hot and interpreted functions, in workers too', async () => {
    await withService([path, 'app.js', 'worker'], { cwd: project(SERVICE) }, async ({ pid, output }) => {
      const { data, stderr } = await attach(pid);
      expect(await namesIn(data)).toEqual(expect.arrayContaining([named('hotLoop', 'work.js:9'), named('inWorker')]));
      const frames = (await samplesOf(data)).flatMap(({ stack }) => stack);
      expect(frames).toContainEqual(expect.objectContaining({ name: named('cold', 'app.js:3'), line: 3 }));
      expect([stderr, output]).toEqual([expect.not.stringContaining('no names'), { stdout: 'ready\n', stderr: '' }]);
    });
  });

  needs(need).test("a late start names code that is already running, and leaves V8's flags alone", async () => {
    const cwd = project(`const tag = require('node:v8').cachedDataVersionTag;
      function early() { burn(60); }
      early();
      const before = tag();
      require(${JSON.stringify(ROOT)}).startRecording({ callGraph: 'auto' }).then(async (session) => {
        early(), await session.stop(), console.log(tag() === before);
      });`);
    expect(run([path, 'app.js'], { cwd })).toMatchObject({ stdout: 'true\n', stderr: '' });
    expect(await namesIn(join(cwd, 'perf.data'))).toEqual(expect.arrayContaining([named('early'), named('hotLoop')]));
  });
});

describe('one running service', () => {
  let service;
  beforeAll(async () => {
    service = start([PLAIN_NODE, 'app.js'], { cwd: project(SERVICE) });
    await until(() => service.output.stdout);
  });
  afterAll(() => (service.kill('SIGKILL'), service.done));
  const attachWith = (...flags) => attach(service.pid, undefined, flags);

  test('is named by its thread, and by DWARF call graphs', async () => {
    const { data } = await attachWith('-t', `${service.pid}`, '--call-graph', 'dwarf');
    expect(await namesIn(data)).toContainEqual(named('hotLoop'));
  });

  needs('root').test('is named among all CPUs', async () => {
    const { data } = await attachWith('-a', '-F', '299');
    expect(await namesIn(data, { pids: [service.pid] })).toContainEqual(named('cold'));
  });

  test('is named by a flight recorder that has dropped its first samples', async () => {
    const data = join(scratch(), 'perf.data');
    const flags = ['--overwrite', '-m', '1', '-g', '-N', '-e', 'cpu-clock', '-p', `${service.pid}`];
    run(cliCommand(['record', ...flags, '-o', data, '--', 'sleep', '1']));
    expect(await namesIn(data)).toContainEqual(named('cold'));
  });

  needs('perf').test('gives a file that holds no stack memory, and that perf reads', async () => {
    const { data } = await attachWith('-p', `${service.pid}`);
    const file = await openPerfData(data);
    expect(file.events.map(({ attr }) => attr.sampleStackUser ?? attr.sampleRegsUser)).toEqual([undefined]);
    await file.close();
    expect(perf(['script', '--no-inline', '-i', data])).toMatchObject({ status: 0, stderr: '' });
  });

  test('is named in a live profile without call graphs', async () => {
    const live = await startLiveProfile({ pid: service.pid, events: ['cpu-clock'], intervalMs: 200 });
    try {
      const { value: profile } = await live[Symbol.asyncIterator]().next();
      expect(profile.report({ sort: 'symbol' }).entries.map(({ keys }) => keys.symbol)).toContainEqual(
        named('hotLoop'),
      );
    } finally {
      await live.stop();
    }
  });
});

describe('a cluster', () => {
  const CLUSTER = `const cluster = require('node:cluster');
    if (cluster.isWorker) for (process.send(0); ; ) burn(100);
    let online = 0;
    for (const _ of [1, 2]) cluster.fork().on('message', () => ++online === 2 && console.log('ready'));`;
  let primary, workers;
  beforeAll(async () => {
    primary = start([PLAIN_NODE, 'app.js'], { cwd: project(CLUSTER) });
    await until(() => primary.output.stdout);
    workers = childrenOf(primary.pid);
  });
  afterAll(() => ([primary.pid, ...workers].forEach((pid) => process.kill(pid, 'SIGKILL')), primary.done));
  const hotProcesses = async (data) =>
    new Set((await samplesOf(data)).filter(({ frame }) => /hotLoop/.test(frame.name)).map(({ pid }) => pid));

  test.each([
    ['--tree', () => ['-p', `${primary.pid}`, '--tree']],
    ['a list of pids between newlines', () => ['-p', `${workers.join('\n')}\n`]],
  ])('is recorded whole with %s', async (_, flags) => {
    const { data, stderr } = await attach(workers[0], undefined, flags());
    expect([await hotProcesses(data), stderr]).toEqual([new Set(workers), expect.not.stringContaining('--tree')]);
  });

  test('gets a hint without it', async () => {
    const flags = ['-p', `${primary.pid}`, '-N', '-o', join(scratch(), 'perf.data')];
    const recorder = start(cliCommand(['record', ...flags]));
    await until(() => recorder.output.stderr.includes('add --tree')).finally(() => recorder.kill('SIGINT'));
    expect((await recorder.done).stderr.match(/--tree/g)).toHaveLength(1);
  });
});

needs('root', 'mount namespaces', 'bwrap').test('a container whose root lacks the package is named', async () => {
  const cwd = project(SERVICE);
  const binds = ['/lib', '/lib64', '/usr/lib'].flatMap((folder) => ['--ro-bind-try', folder, folder]);
  const inside = [
    ...binds,
    '--ro-bind',
    PLAIN_NODE,
    '/node',
    '--ro-bind',
    cwd,
    '/app',
    '--proc',
    '/proc',
    '/node',
    '/app/app.js',
  ];
  await withService(['bwrap', '--unshare-pid', '--die-with-parent', ...inside], {}, async (outer) => {
    const [pid] = childrenOf(childrenOf(outer.pid)[0]);
    const { data } = await attach(pid, undefined, ['-p', `${outer.pid}`, '--tree']);
    expect(await namesIn(data)).toEqual(expect.arrayContaining([named('hotLoop', '/app/work.js'), named('cold')]));
  });
});

needs('root', 'perf_event_paranoid 2').describe('a user who is not root', () => {
  async function recordAs(prefix, user) {
    const cwd = project(SERVICE);
    const node = join(cwd, 'node');
    // The user may be unable to reach the one that we run.
    copyFileSync(PLAIN_NODE, node);
    const service = ['setpriv', `--reuid=${user}`, `--regid=${user}`, '--clear-groups', node, 'app.js'];
    return withService(service, { cwd }, ({ pid }) => {
      const flags = ['-g', '-N', '-e', 'cpu-clock', '-p', `${pid}`, '-o', '-', '--', 'sleep', '0.5'];
      const data = join(scratch(), 'perf.data');
      const { stderr } = run(['sh', '-c', '"$@" > "$0"', data, ...prefix(cliCommand(['record', ...flags]))]);
      return { data, stderr };
    });
  }

  test('gets the names of their own process', async () => {
    expect(await namesIn((await recordAs(asNobody, 65534)).data)).toContainEqual(named('hotLoop'));
  });

  test("gets the samples of another's with CAP_PERFMON, and what the names would take", async () => {
    const withCapability = (command) => asNobody(['--inh-caps=+perfmon', '--ambient-caps=+perfmon', ...command]);
    const { data, stderr } = await recordAs(withCapability, 65533);
    expect(stderr).toMatch(/no JavaScript names .*another user, and we lack CAP_SYS_PTRACE.*--cap-add SYS_PTRACE/);
    expect([(await samplesOf(data)).length > 0, await namesIn(data)]).toEqual([true, []]);
  });
});
