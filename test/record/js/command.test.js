const { createReadStream, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { transformSync } = require('esbuild');
const { needs } = require('../../support/needs');
const { NODES, PLAIN_NODE } = require('../../support/nodes');
const { perf, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { named, namesIn, project, record, recordCommand, samplesOf } = require('./support');

const NODE = process.execPath;
const PRELOAD_ONLY = { flags: ['--js-names=preload'] };
const startup = (script) => `JS:(anonymous) node:internal/main/${script}:1:1`;

describe.each(NODES)('Node $major', ({ path, need }) => {
  needs(need).test('names hot, cold, worker, child and TypeScript code, and leaves nothing behind', async () => {
    const typed =
      'type N = number;\n\nexport function typed(n: N) {\n  let s = 0;\n  while (n--) s += n % 7;\n  return s;\n}';
    const { code } = transformSync(typed, { loader: 'ts', format: 'cjs', sourcemap: 'inline', sourcefile: 'typed.ts' });
    const cwd = project(
      `const { Worker, isMainThread } = require('node:worker_threads');
      if (!isMainThread) burn(60, make('inWorker'));
      else if (process.argv[2]) burn(60, make('inChild'));
      else {
        burn(60), coldCaller(), burn(40, require('./typed.js').typed);
        const pattern = new RegExp('(a|\\n)+\\x1b$');
        burn(60, () => pattern.test('a\\n'.repeat(200)));
        require('node:child_process').execFileSync(process.execPath, [__filename, 'child']);
        new Worker(__filename).on('exit', () => console.log(process.title, process.pid));
      }`,
      { 'typed.js': code },
    );
    const TMPDIR = join(scratch({ 'a "b" c/keep': '' }), 'a "b" c');
    const { data, status, stdout } = record([path, 'app.js'], cwd, { env: { TMPDIR, NODE_OPTIONS: '--title=own' } });
    expect([status, stdout]).toEqual([0, expect.stringMatching(/^own \d+\n$/)]);
    expect([readdirSync(TMPDIR), readdirSync(cwd)]).toEqual([['keep'], ['app.js', 'typed.js', 'work.js']]);
    expect(existsSync(`/tmp/perf-${parseInt(stdout.slice(4))}.map`)).toBe(false);

    const names = await namesIn(data);
    expect(names.filter((name) => name.includes('hotLoop'))).toEqual([`JS:hotLoop ${cwd}/work.js:9:17`]);
    const others = [
      named('coldCaller', 'work.js:19'),
      named('inWorker'),
      named('inChild'),
      named('typed', 'typed.ts:3:'),
    ];
    expect(names).toEqual(expect.arrayContaining([...others, expect.stringMatching(/^RegExp.*\)\+/s)]));
    // A worker has run much of Node's code by the time its preload starts.
    const inWorker = (await samplesOf(data)).filter(({ pid, tid, stack }) => pid !== tid && stack.length > 10);
    const unnamed = inWorker.filter(({ stack }) => stack.slice(0, -3).some(({ kind }) => kind === 'unknown'));
    expect(unnamed.length).toBeLessThan(inWorker.length / 10);
    const raw = await namesIn(data, { mergeTiers: false });
    expect(raw).toContainEqual(expect.stringMatching(/^JS:o?[*+]'?hotLoop /));
    expect(await namesIn(data, { sourceMaps: false })).toContainEqual(named('typed', 'typed.js'));
  });

  needs(need).test(
    "the preload names Node's own loader, and leaves the module system and code caches as they were",
    async () => {
      const state = `JSON.stringify([Object.getOwnPropertyDescriptor(require('module'), 'runMain'), require('v8').cachedDataVersionTag()])`;
      const cwd = project(`burn(40); console.log(${state})`);
      const { data, stdout } = record([path, 'app.js'], cwd, PRELOAD_ONLY);
      expect(stdout).toBe(run([path, '--interpreted-frames-native-stack', '-p', state]).stdout);
      const { stack } = (await samplesOf(data)).findLast(({ frame }) => frame.name?.startsWith('JS:hotLoop'));
      const names = stack.map(({ name }) => name);
      expect(names).toContainEqual(expect.stringContaining('node:internal/modules/cjs/loader'));
      expect(names).not.toContain('Builtins_InterpreterEntryTrampoline');
      expect(names.findLast((name) => name?.startsWith('JS:'))).toBe(startup('run_main_module'));
    },
  );

  needs(need).test("names Node's start-up script under -e, and gives its name to no other frame", async () => {
    const program = `const { burn, make } = require('./work.js');
      burn(40), process.nextTick(burn, 40, make('tick')), setTimeout(burn, 1, 40, make('timer'));`;
    const { data } = record([path, '-e', program], project(''), PRELOAD_ONLY);
    const stacks = (await samplesOf(data)).map(({ stack }) => stack.map(({ name }) => name ?? ''));
    const under = (step) => stacks.filter(([leaf]) => leaf?.startsWith(`JS:${step} `)).flat();
    expect(under('hotLoop')).toContain(startup('eval_string'));
    expect(under('hotLoop')).not.toContain('Builtins_InterpreterEntryTrampoline');
    for (const step of ['tick', 'timer']) {
      expect(under(step)).toContainEqual(named('burn'));
      expect(under(step)).not.toContain(startup('eval_string'));
    }
  });

  needs(need).test('names follow time as code is dropped, moved and its address reused', async () => {
    const cwd = project(`for (let round = 0; round < 16; round++) {
        console.log(String(process.hrtime.bigint()));
        burn(8, make('round' + round));
        gc(), gc();
      }`);
    const flags = ['--expose-gc', '--no-compilation-cache', '--compact-on-every-full-gc'];
    const { data, stdout } = record([path, ...flags, 'app.js'], cwd);
    const starts = stdout.trim().split('\n').map(BigInt);
    const samples = await samplesOf(data);
    const found = samples.filter(({ frame }) => frame.name?.startsWith('JS:round'));
    const roundAt = (time) => `JS:round${starts.findLastIndex((start) => start <= time)} `;
    expect(found.filter(({ frame, timeNs }) => !frame.name.startsWith(roundAt(timeNs)))).toEqual([]);
    expect(new Set(found.map(({ frame }) => frame.name)).size).toBeGreaterThan(10);
    // The callers live through every collection, and so are moved.
    const lost = found.filter(({ stack }) => stack.some(({ kind }) => kind === 'unknown'));
    expect(lost.length).toBeLessThan(found.length / 20);
  });
});

test.each(['CLOCK_REALTIME', 'CLOCK_MONOTONIC_RAW'])('times are comparable under -k %s', async (clock) => {
  // A wrong offset would leave the first function unnamed, or give it the name of what later took its address.
  const cwd = project(`for (let round = 0; round < 6; round++) burn(15, make('round' + round)), gc(), gc();`);
  const { data } = record([NODE, '--expose-gc', '--no-compilation-cache', 'app.js'], cwd, { flags: ['-k', clock] });
  // While a function is interpreted, the innermost frame is one of V8's.
  const frames = (await samplesOf(data)).flatMap(({ stack }) => stack);
  const rounds = frames.flatMap(({ name }) => /^JS:round(\d)/.exec(name)?.[1] ?? []);
  expect(rounds.filter((round, at) => round !== rounds[at - 1]).join('')).toBe('012345');
});

needs('root', { 'time namespaces': existsSync('/proc/self/ns/time') }).test(
  'a command in pid and time namespaces of its own is named',
  async () => {
    const command = ['unshare', '--pid', '--time', '--monotonic=100000', '--fork', NODE, 'app.js'];
    expect(await namesIn(record(command, project('burn(900)')).data)).toContainEqual(named('hotLoop'));
  },
);

test('--no-js leaves the environment alone', async () => {
  const cwd = project('burn(40); console.log(process.env.NODE_OPTIONS, process.env.PERF_NODE_PRELOAD)');
  const { data, stdout } = record([NODE, 'app.js'], cwd, { flags: ['--no-js'], env: { NODE_OPTIONS: undefined } });
  expect([stdout, await namesIn(data)]).toEqual(['undefined undefined\n', []]);
});

test('names survive a program that is killed', async () => {
  const { data } = record([NODE, 'app.js'], project(`burn(40, make('last')); process.kill(process.pid, 'SIGKILL')`));
  expect(await namesIn(data)).toContainEqual(named('last'));
});

test('names survive a recorder that is killed, and the next one clears its folder away', async () => {
  const cwd = project('console.log(process.pid); for (;;) burn(100)');
  const data = join(cwd, 'perf.data');
  const recorder = start(recordCommand(data, ['--', NODE, 'app.js']), { cwd, env: { TMPDIR: cwd } });
  try {
    await until(() => existsSync(data) && /JS:o?.'?hotLoop[^]{60000}/.test(readFileSync(data, 'latin1')));
  } finally {
    recorder.kill('SIGKILL');
    if (recorder.output.stdout) process.kill(parseInt(recorder.output.stdout), 'SIGKILL');
  }
  await recorder.done;
  const folders = () => readdirSync(cwd).filter((name) => name.startsWith('perf-node-js-'));
  const [abandoned] = folders();
  const inUse = abandoned.replace(`-${recorder.pid}-`, `-${process.pid}-`);
  const link = `${abandoned}link`;
  const elsewhere = scratch({ precious: '' });
  mkdirSync(join(cwd, inUse));
  symlinkSync(elsewhere, join(cwd, link));
  record(['true'], cwd, { env: { TMPDIR: cwd } });
  expect([folders().sort(), readdirSync(elsewhere)]).toEqual([[inUse, link].sort(), ['precious']]);
  for (const name of readdirSync(cwd)) if (name !== 'perf.data') rmSync(join(cwd, name), { recursive: true });
  expect(await namesIn(data)).toContainEqual(named('hotLoop'));
});

test('the folder of a worker that has ended is cleared away while its process lives', () => {
  const TMPDIR = scratch();
  const create = `require(${JSON.stringify(require.resolve('../../../dist/record/js/log-folder'))}).LogFolder.create()`;
  const app = `const { existsSync, readdirSync } = require('node:fs');
    new (require('node:worker_threads').Worker)(${JSON.stringify(create)}, { eval: true }).on('exit', () => {
      const left = readdirSync(process.env.TMPDIR);
      while (existsSync('/proc/' + left[0].split('-')[4]));
      ${create}.remove(), console.log(left.length, readdirSync(process.env.TMPDIR).length);
    });`;
  expect(run([NODE, '-e', app], { env: { TMPDIR } }).stdout).toBe('1 0\n');
});

test('a flight recorder has the names, which follow its samples', async () => {
  const { data } = record([NODE, 'app.js'], project('burn(40)'), { flags: ['--overwrite'] });
  expect(await namesIn(data)).toContainEqual(named('hotLoop'));
});

test('each file of --switch-output has the names', async () => {
  const cwd = project(`const fs = require('node:fs');
    burn(60), process.kill(process.ppid, 'SIGUSR2');
    while (!fs.readdirSync('.').some((name) => /^perf.data.\\d/.test(name))) burn(10);
    burn(100);`);
  run(recordCommand('perf.data', ['--switch-output', '--', NODE, 'app.js']), { cwd });
  const files = readdirSync(cwd).filter((name) => /^perf.data.\d/.test(name));
  expect(files).toHaveLength(2);
  for (const file of files) expect(await namesIn(join(cwd, file))).toContainEqual(named('hotLoop'));
});

needs('perf').describe('stock perf', () => {
  const expectQuiet = ({ status, stderr }) => expect([status, stderr]).toEqual([0, '']);

  test('passes over the names in a pipe, where they come before the samples that need them', async () => {
    const cwd = project(`for (let round = 0; round < 20; round++) burn(25, make('round' + round))`);
    run(['sh', '-c', '"$@" > piped', 'sh', ...recordCommand('-', ['--', NODE, 'app.js'])], { cwd });
    const piped = join(cwd, 'piped');
    for (const args of [['script'], ['report', '--stdio']]) {
      expectQuiet(perf([...args, '--no-inline', '-i', '-'], { input: readFileSync(piped) }));
    }
    const leaves = async (input) => (await samplesOf(input)).map(({ frame }) => frame.name);
    const streamed = await leaves(createReadStream(piped));
    expect(streamed).toContainEqual(named('round19'));
    expect(streamed).toEqual(await leaves(piped));
  });

  test('passes over them in a file, and has them from --perf-map', () => {
    const { data, stdout } = record([NODE, 'app.js'], project('burn(80); console.log(process.pid)'), {
      flags: ['--perf-map'],
    });
    try {
      for (const args of [['script'], ['report', '--stdio']]) {
        const result = perf([...args, '--no-inline', '-i', data]);
        expectQuiet(result);
        expect(result.stdout).toMatch(/JS:o?.'?hotLoop/);
      }
    } finally {
      rmSync(`/tmp/perf-${parseInt(stdout)}.map`);
    }
  });

  test.each([
    ['a jitdump', '--perf-prof'],
    ['a map', '--perf-basic-prof'],
  ])('recordings are named from %s', async (_, flag) => {
    const cwd = project('burn(80); console.log(process.pid)');
    const { stdout } = perf(['record', '-N', '-e', 'cpu-clock', '-g', '-k', '1', PLAIN_NODE, flag, 'app.js'], { cwd });
    try {
      expect(await namesIn(join(cwd, 'perf.data'))).toContainEqual(named('hotLoop', 'work.js:9'));
    } finally {
      rmSync(`/tmp/perf-${parseInt(stdout)}.map`, { force: true });
    }
  });
});
