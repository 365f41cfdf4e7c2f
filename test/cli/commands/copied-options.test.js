// The options that commands copied from perf's users have, each beside perf.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { openPerfData, readTasks, record } = require('../../..');
const { configured } = require('../../profile/command');
const { invent } = require('../../profile/invent');
const { needs } = require('../../support/needs');
const { cli, perf } = require('../../support/run');
const { compile, scratch } = require('../../support/scratch');
const { inventSysfs } = require('../../support/sysfs');

const linesOf = ({ stdout }) => stdout.trimEnd().split('\n');

needs('perf', 'gcc').describe('a thread and a child', () => {
  const cwd = scratch();
  const said = {};
  const both = (...args) => [cli(args, { cwd }), perf(args, { cwd })];
  beforeAll(() => {
    const words = [
      '-N',
      '-vv',
      '-s',
      '-g',
      '-e',
      'faults:u',
      '-c',
      '50',
      '--sample-cpu',
      compile(join(__dirname, 'fixtures', 'family.c')),
    ];
    said.ours = cli(['record', '--no-js', '--threads=core', '-o', './ours', ...words], { cwd }).stderr;
    said.theirs = perf(['record', '-o', './theirs', ...words], { cwd }).stderr;
  });

  test.each(['ours', 'theirs'])("record says of %s what scripts look for in perf's words", (name) => {
    const captured = /^\[ perf record: Captured and wrote \d\.\d{3} MB (\S+) \((\d+) samples\) \]$/m.exec(said[name]);
    const samples = linesOf(perf(['script', '-i', name, '-F', 'tid'], { cwd })).length;
    expect(captured.slice(1)).toEqual([`./${name}`, String(samples)]);
    for (const line of [
      /^callchain: type FP$/m,
      /^mmap size \d+B$/m,
      /^-{60}\nperf_event_attr:\n {2}type {29}1$/m,
      /^ {2}inherit_stat {21}1$/m,
    ])
      expect(said[name]).toMatch(line);
  });

  test('our own line is still the last', () => {
    expect(said.ours).toMatch(/\n\[ perf-node record: wrote \S+ MB to ours \(\d+ samples\) \]\n$/);
  });

  test.each(['ours', 'theirs'])('report --tasks lists the tasks of %s', (name) => {
    const [ours, theirs] = both('report', '--tasks', '-i', name).map((result) => linesOf(result).sort());
    expect(ours).toEqual(theirs);
    expect(ours.filter((line) => line.endsWith('| family'))).toHaveLength(2);
  });

  test('-s notes the counts of a thread, for report -T and the library', async () => {
    const table = (result) =>
      linesOf(result)
        .slice(linesOf(result).findIndex((line) => /^# +PID +TID/.test(line)))
        .sort();
    const [ours, theirs] = both('report', '-T', '--stdio', '-i', 'ours').map(table);
    expect(ours).toEqual(theirs);
    const thread = (await readTasks(join(cwd, 'ours'))).find(({ pid, tid }) => pid !== tid);
    expect(thread).toMatchObject({ comm: 'family', depth: 1, parentTid: thread.pid });
    // The kernel may swap two tasks' events, and notes only those that were inherited.
    const counts = ours.flatMap((line) => /^ +\d+ +\d+ +(\d+)$/.exec(line)?.[1] ?? []).map(Number);
    expect(counts.some((count) => count >= 300 && count < 350)).toBe(true);
  });

  test('script -D dumps each record as perf does', () => {
    const records = ({ stdout }) =>
      stdout
        .replace(/: unhandled!\n/g, '\n')
        .replace(/(_(THREAD_MAP|CPU_MAP|TIME_CONV|EVENT_UPDATE))[^]*?(?=\n0x\w+@)/g, '$1')
        .split(/\n(?=0x\w+@)/)
        .map((text) => text.trim())
        .sort();
    const [ours, theirs] = both('script', '-D', '-F', 'tid,event', '-i', 'theirs').map(records);
    expect(ours).toEqual(theirs);
    expect(ours.filter((text) => text.includes('FP chain')).length).toBeGreaterThan(5);
  });
});

needs('perf').each([
  ['no', []],
  ['task', ['COMM']],
  ['mmap', ['COMM', 'MMAP2']],
])('--synth=%s describes what perf does', async (synth, expected) => {
  const [ours, theirs] = ['ours', 'theirs'].map((name) => join(scratch(), name));
  const { warnings } = await record({
    pid: process.pid,
    command: ['true'],
    events: 'faults:u',
    js: false,
    synth,
    output: ours,
  });
  perf(['record', '-N', '-B', '-e', 'faults:u', `--synth=${synth}`, '-o', theirs, '-p', String(process.pid), 'true']);
  for (const path of [ours, theirs]) {
    const file = await openPerfData(path);
    const types = new Set();
    // What the kernel itself tells has a time. perf also names its own child.
    for await (const { type, sampleId, comm } of file) if (!sampleId?.time && comm !== 'perf-exec') types.add(type);
    await file.close();
    expect(['COMM', 'MMAP2'].filter((type) => types.has(type))).toEqual(expected);
  }
  expect(warnings.some((warning) => warning.includes('--synth'))).toBe(synth !== 'mmap');
});

test.each([
  ['record --synth=maps true', "not 'maps'"],
  ['stat -a --per-cache=L5 true', "not 'L5'"],
])('%s is refused', (line, message) => {
  expect(cli(line.split(' '), { cwd: scratch() })).toMatchObject({
    status: 129,
    stderr: expect.stringContaining(message),
  });
});

needs('perf', 'root', 'two CPUs').test(
  "each socket's caches have the CPUs and the counts that perf finds for the socket",
  () => {
    const cwd = scratch();
    // Many virtual machines tell of no caches.
    const shape = {
      level: 1,
      type: 'Data',
      size: '32K',
      coherency_line_size: 64,
      number_of_sets: 64,
      ways_of_associativity: 8,
    };
    const files = Object.fromEntries(
      [0, 1].map((cpu) => [`devices/system/cpu/cpu${cpu}/cache/index0`, { ...shape, shared_cpu_list: cpu }]),
    );
    const env = { SYSFS_PATH: inventSysfs({ files }) };
    cli(['stat', 'record', '-o', 'counts', '-a', '-e', 'cs', 'taskset', '-c', '0', 'true'], { cwd, env });
    const bySocket = ({ stderr }, pattern) => {
      const sums = {};
      for (const [, socket, cpus, count] of stderr.matchAll(pattern))
        sums[socket] = [cpus, count].map((value, at) => Number(value) + (sums[socket]?.[at] ?? 0));
      return sums;
    };
    const report = ['stat', 'report', '-i', 'counts'];
    const theirs = bySocket(perf([...report, '--per-socket'], { cwd }), /^(S\d+) +(\d+) +(\d+) +cs/gm);
    expect(theirs.S0[1]).toBeGreaterThan(0);
    expect(bySocket(cli([...report, '--per-cache=l1'], { cwd }), /^(S\d+)-D\d+-L1-ID\d+ +(\d+) +(\d+) +cs/gm)).toEqual(
      theirs,
    );
  },
);

needs('perf').test("version --build-options has perf's features, in perf's layout", () => {
  const [ours, theirs] = [cli, perf].map((tool) => linesOf(tool(['version', '--build-options'])).slice(1));
  const stateless = (lines) => lines.map((line) => line.replace(/\[ (on |OFF) \]/, '[]'));
  expect(stateless(ours)).toEqual(expect.arrayContaining(stateless(theirs)));
  expect(ours.join('\n')).toMatch(/ dwarf: \[ on [^]* libperl: \[ OFF/);
});

test('list -o writes what would have been printed', () => {
  const path = join(scratch(), 'list');
  expect(cli(['list', '-o', path, 'tool']).stdout).toBe('');
  expect(readFileSync(path, 'utf8')).toBe(cli(['list', 'tool']).stdout);
});

test("the kernel's names are demangled or not apart from the others", () => {
  const { args } = invent([{ stack: '_ZN6kernel5allocEv' }]);
  const report = (env, ...more) => cli(['report', ...args, '-s', 'symbol', ...more], { env }).stdout;
  const off = configured({ 'annotate.demangle_kernel': false });
  expect(report(off)).toContain('_ZN6kernel5allocEv');
  expect(report(off, '--no-demangle', '--demangle-kernel')).toContain('kernel::alloc');
});
