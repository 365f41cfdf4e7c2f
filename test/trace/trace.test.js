const { closeSync, existsSync, openSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { trace } = require('../..');
const { createBpfObjects } = require('../../dist/native/bpf');
const { ArgumentText } = require('../../dist/trace/arguments');
const { decodeTraceNote, encodeTraceNote } = require('../../dist/trace/notes');
const { syscallsOf } = require('../../dist/trace/syscalls');
const { needs } = require('../support/needs');
const { NODES, PLAIN_NODE } = require('../support/nodes');
const { cli, cliCommand, perf, run, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const fixture = (name) => join(__dirname, 'fixtures', name);
const ROWS = /^ {3}(\w+) +(\d+) +(\d+) /gm;

/** By name, [calls, errors] of all threads together. */
function totals(rows) {
  const sums = {};
  for (const [name, calls, errors = 0] of rows) {
    sums[name] ??= [0, 0];
    sums[name][0] += Number(calls);
    sums[name][1] += Number(errors);
  }
  return sums;
}

function canUseBpf() {
  try {
    const objects = createBpfObjects();
    const map = objects.createMap(1, 4, 4, 1, 0);
    objects.closeAll();
    return map >= 0;
  } catch {
    return false;
  }
}

const totalsIn = (summary) => totals([...summary.matchAll(ROWS)].map((row) => row.slice(1)));

needs('root', 'tracefs', 'gcc').describe('a program whose calls are known', () => {
  const cwd = scratch();
  let program, live;
  const replay = (args, config = '') => {
    const env = { PERF_CONFIG: join(scratch({ config }), 'config') };
    const { status, stderr } = cli(['trace', '-i', 'perf.data', ...args], { cwd, env });
    expect({ status, stderr }).toMatchObject({ status: 0 });
    return stderr;
  };

  beforeAll(() => {
    program = compile(fixture('calls.c'), ['-O1', '-w']);
    const { status, stderr } = cli(['trace', '-S', '--errno-summary', '-o', 'trace.txt', program], { cwd });
    expect({ status, stderr }).toEqual({ status: 3, stderr: '' });
    live = readFileSync(join(cwd, 'trace.txt'), 'utf8');
    const record = ['trace', 'record', '-N', '-o', 'perf.data', '-e', 'sched:sched_process_fork', program];
    expect(cli(record, { cwd }).status).toBe(3);
  });

  needs('strace').test("the counts are strace's, live and from a recording", () => {
    const { stderr } = run(['strace', '-f', '-c', '-U', 'name,calls,errors', program]);
    const theirs = totals([...stderr.matchAll(/^(\w+) +(\d+) *(\d+)?$/gm)].map((row) => row.slice(1)));
    // Whether joining a thread has to wait is a matter of timing.
    const steady = (sums) => ({ ...sums, futex: undefined, total: undefined });
    expect(theirs).toMatchObject({ getppid: [50, 0], truncate: [500, 500], execve: [2, 0] });
    expect(steady(totalsIn(live))).toEqual(steady(theirs));
    expect(steady(totalsIn(replay(['-s'])))).toEqual(steady(theirs));
    expect(live).toMatch(/truncate .*\n\t+ENOENT: 500\n/);
  });

  test('paths, descriptors, flags and errors are decoded', () => {
    expect(live).toMatch(
      /filename: "\/absent\/stack \\"\\x1b", mode: R\|W\) += -1 ENOENT \(No such file or directory\)/,
    );
    expect(live).toMatch(/openat\(dfd: CWD, filename: "\/dev\/zero", flags: RDONLY\|CLOEXEC\) += \d+\n/);
    expect(live).toMatch(/lseek\(fd: \d+<\/dev\/zero>, offset: 12345, whence: END\)/);
    expect(live).toMatch(/lseek\(fd: \d+, offset: 1, whence: CUR\) += -1 EBADF/);
    expect(live).toContain('lseek(fd: 40</dev/zero>, offset: 2, whence: CUR)');
    expect(live).toMatch(/kill\(pid: \d+, sig: USR1\)/);
    expect(live).toContain('execve(filename: "/bin/true", ');
    expect(live).toMatch(/exit_group\(error_code: 3\) += \?/);
  });

  test('a path whose memory is reused is right or marked', () => {
    const paths = [...live.matchAll(/truncate\(path: (.*?)(?:, length: \d+)?\)/g)].map(([, path]) => path);
    expect(paths).toHaveLength(500);
    const isFair = (path, index) => path === `"/absent/${index}"` || /^0x\w+ <not read in time>$/.test(path);
    expect(paths.filter((path, index) => !isFair(path, index))).toEqual([]);
  });

  needs({ 'libbpf and the right to use it': canUseBpf() }).test('BPF copies the paths of quick calls', () => {
    const known = (text) => text.match(/truncate\(path: "\/absent\/\d+"/g);
    expect(known(live)).toHaveLength(500);
    expect(known(replay(['-e', 'truncate']))).toEqual(known(live));
  });

  test('a path on the heap is read while its call blocks', async () => {
    // Too long for the BPF program.
    const fifo = `${cwd}/${'./'.repeat(300)}fifo`;
    run(['mkfifo', fifo]);
    const events = [];
    const command = [program, 'block', fifo];
    const tracing = trace({ command, events: 'openat,getppid', onEvent: (event) => events.push(event) });
    await until(() => events.some(({ name }) => name === 'getppid'));
    closeSync(openSync(fifo, 'w'));
    expect(await tracing).toMatchObject({ exitCode: 0, lost: 0 });
    expect(events.at(-1)).toMatchObject({ name: 'openat', error: null, args: [{ text: 'CWD' }, { path: fifo }, {}] });
  });

  test('a call that never returns is shown at the end, with its path', async () => {
    const fifo = `${cwd}/${'./'.repeat(300)}silent`;
    run(['mkfifo', fifo]);
    const events = [];
    const stop = new AbortController();
    const onEvent = (event) => (event.name === 'getppid' ? stop.abort() : events.push(event));
    await trace({ command: [program, 'block', fifo], events: 'openat,getppid', signal: stop.signal, onEvent });
    expect(events.at(-1)).toMatchObject({ result: null, durationNs: null, args: [{}, { path: fifo }, {}] });
  });

  needs('perf').test('perf reads our recording, and shows the same lines and sums', () => {
    const theirs = perf(['trace', '-i', 'perf.data', '-S'], { cwd }).stderr;
    const ours = replay(['-S']);
    const line = (text) => /\(.{9}\): calls\/\d+ mmap\(len: 315392.*/.exec(text)[0].replace(/ +=/, ' =');
    expect(line(ours)).toBe(line(theirs));
    for (const name of ['truncate', 'lseek', 'kill']) {
      const row = new RegExp(`^ {3}${name} .*`, 'm');
      expect(row.exec(ours)[0]).toBe(row.exec(theirs)[0]);
    }
  });

  needs('perf').test("we read perf's recording", () => {
    perf(['trace', 'record', '-N', '-o', 'theirs.data', program], { cwd });
    const { stderr } = cli(['trace', '-i', 'theirs.data', '-S'], { cwd });
    expect(totalsIn(stderr)).toMatchObject({ getppid: [50, 0], truncate: [500, 500] });
    expect(stderr).toMatch(/lseek\(fd: 40, offset: 2, whence: CUR\)/);
  });

  test('-e, --failure and --duration choose', async () => {
    const names = async (options) => {
      const seen = new Set();
      await trace({ input: join(cwd, 'perf.data'), onEvent: ({ name }) => seen.add(name), ...options });
      return [...seen].sort();
    };
    expect(await names({ events: 'getp*id,kill' })).toEqual(['getpid', 'getppid', 'kill']);
    expect(await names({ events: 'getp*id,!getpid' })).toEqual(['getppid']);
    expect(await names({ events: 'sched:*fork' })).toEqual(['sched:sched_process_fork']);
    expect(await names({ events: '!kill,lseek' })).toEqual(expect.not.arrayContaining(['lseek']));
    expect(replay(['-e', 'lseek,kill', '--failure'])).toMatch(/^.* EBADF .*\n$/);
    const long = [...replay(['--duration', '99.5', '-e', '*']).matchAll(/\( *([\d.]+) ms\): \S+ (\w+)/g)];
    expect(long.map(([, , name]) => name)).toContain('clock_nanosleep');
    expect(long.filter(([, ms]) => ms < 99.5)).toEqual([]);
  });

  test('the variables shape the lines', () => {
    const bare = 'show_timestamp = no\nshow_duration = no\nargs_alignment = 0\nshow_prefix = yes';
    const events = ['-e', 'kill,sched:sched_process_fork', '--max-events', '2'];
    expect(replay(events, `[trace]\n${bare}\nshow_arg_names = no\ntracepoint_beautifiers = libtraceevent`)).toMatch(
      /^calls\/\d+ kill\(\d+, SIGUSR1\) = 0\ncalls\/\d+ sched:sched_process_fork\(comm=calls pid=\d+ .*\)\n$/,
    );
    expect(replay(['-e', 'brk', '--max-events', '1'], '[trace]\nshow_zeros = yes')).toContain('brk(brk: 0)');
    const config = '[trace]\nno_inherit = yes\nadd_events = sched:sched_process_fork';
    const env = { PERF_CONFIG: join(scratch({ config }), 'config') };
    const { stderr } = cli(['trace', '-e', 'getppid,kill', program], { env });
    expect(stderr.match(/[\w:]+(?=\(\w)/g)).toEqual(['kill', ...Array(2).fill('sched:sched_process_fork')]);
    expect(stderr).not.toContain('getppid');
  });

  test('page faults have their code and address', async () => {
    const events = [];
    await trace({ command: [program], pageFaults: 'all', events: 'mmap', onEvent: (event) => events.push(event) });
    const { result } = events.find(({ args }) => args?.[1].value === 77n * 4096n);
    const inside = events.filter(({ address }) => address && BigInt(address) === result + 76n * 4096n);
    expect(inside[0]).toMatchObject({ kind: 'fault', major: false, frame: { binary: program } });
  });

  test('a burst of calls is not lost while the reader is busy', async () => {
    const folder = scratch();
    // Far more than a pipe holds, in steps that each fit the ring even if its thread gets no turn meanwhile.
    const script = `until [ -e busy ]; do echo waiting; sleep 0.1; done
      for i in 1 2 3 4 5 6; do dd if=/dev/zero of=/dev/null bs=1 count=2000; sleep 0.1; done; >done`;
    let writes = 0;
    const onEvent = () => {
      if (writes === 0) writeFileSync(join(folder, 'busy'), '');
      while (writes === 0 && !existsSync(join(folder, 'done')))
        Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20);
      writes++;
    };
    const command = ['sh', '-c', script];
    const { lost } = await trace({ command, cwd: folder, stdio: 'ignore', events: 'write', mmapPages: 256, onEvent });
    expect(lost).toBe(0);
    expect(writes).toBeGreaterThan(12_000);
  });

  test('what a small ring loses is stated', () => {
    // The tracer is stopped meanwhile, or it might keep up.
    const script = `kill -STOP $PPID; ${program} flood 100000; kill -CONT $PPID`;
    const { stderr } = cli(['trace', '-s', '-e', 'getppid', '-m', '1', 'sh', '-c', script]);
    const lost = Number(/warning: lost (\d+) records/.exec(stderr)[1]);
    const events = [...stderr.matchAll(/, (\d+) events, /g)].reduce((sum, [, count]) => sum + Number(count), 0);
    expect(events + lost).toBeGreaterThanOrEqual(200_000);
    expect(events).toBeLessThan(200_000);
  });

  test('-a sees other processes', () => {
    const { stderr } = cli(['trace', '-a', '-e', 'truncate', '-s', program]);
    expect(stderr).toMatch(/ calls \(\d+\), 1000 events.*\n\n(.*\n){3} +truncate +500 +500 /);
  });
});

const NEWEST = NODES.at(-1).need[`Node ${NODES.at(-1).major}`] ? NODES.at(-1).path : PLAIN_NODE;

needs('root', 'tracefs').test(
  'an unprepared server tells which line makes its calls, also as a flame graph',
  async () => {
    const cwd = scratch();
    const server = start([NEWEST, fixture('server.js')]);
    try {
      await until(() => server.output.stdout);
      const options = ['-p', String(server.pid), '-e', '*stat*', '-S', '--flame', 'flame.html', '--max-events', '200'];
      const tracing = start(cliCommand(['trace', ...options]), { cwd });
      const asking = setInterval(() => server.stdin.write('.'), 300);
      const { status, stderr } = await tracing.done.finally(() => clearInterval(asking));
      expect({ status, stderr }).toMatchObject({ status: 0 });
      expect(stderr).toMatch(/filename: "\/absent\/\d+".* ENOENT/);
      expect(stderr).toMatch(/ 200 +[\d.]+ +\w*stat\w* +JS:lookUp \(.*server\.js:5\)/);
      expect(readFileSync(join(cwd, 'flame.html'), 'utf8')).toContain('"lookUp"');
    } finally {
      server.kill();
    }
  },
);

test.each([
  [{}, 'Give a command'],
  [{ pid: process.pid }, 'cannot trace itself'],
  [{ command: ['true'], events: 'opnat' }, 'Did you mean openat?'],
  [{ command: ['true'], events: 'kill,!kill' }, 'nothing to trace'],
  [{ command: ['true'], events: [{ event: 'read', filter: 'fd == 1' }] }, 'a filter is for a tracepoint'],
  [{ command: ['true'], minDurationMs: -1 }, '0 or more'],
])('%j is refused', async (options, text) => {
  const error = await trace(options).catch((thrown) => thrown);
  expect(error.code).toBe('ERR_INVALID_ARGUMENT');
  expect(`${error.message} ${error.hint}`).toContain(text);
});

for (const [arch, preprocessor] of [
  ['x64', 'x86_64-linux-gnu-cpp'],
  ['arm64', 'aarch64-linux-gnu-cpp'],
]) {
  needs(preprocessor).test(`the numbers and flags of ${arch} are those of its headers`, () => {
    const calls = syscallsOf(arch).filter(({ number }) => number <= 450);
    const flags = ['DIRECTORY', 'NOFOLLOW', 'DIRECT', 'NOATIME', 'CLOEXEC', 'PATH', 'TRUNC'];
    const macros = [...calls.map(({ name }) => `__NR_${name}`), ...flags.map((flag) => `O_${flag}`)];
    const input = `#include <asm/unistd.h>\n#include <asm/fcntl.h>\n${macros.join(' ')}`;
    const words = run([preprocessor, '-P'], { input }).stdout.trim().split(/\s+/).slice(-macros.length);
    // Older headers lack the latest calls.
    const known = calls.flatMap(({ number }, index) => (/^\d/.test(words[index]) ? [[number, +words[index]]] : []));
    expect(known.length).toBeGreaterThan(300);
    expect(known.filter(([ours, theirs]) => ours !== theirs)).toEqual([]);
    const text = new ArgumentText(arch, false);
    expect(words.slice(calls.length).map((octal) => text.of('open', BigInt(`0o${octal}`)))).toEqual(
      flags.map((flag) => `RDONLY|${flag}`),
    );
  });
}

test('a note of version 1 keeps its bytes', () => {
  const note = { kind: 'path', task: 7, index: 1, time: 50, readAt: 0, text: '/a b' };
  const stored = Buffer.from('A\0\0\0\0\0(\0pntrace1path 7 1 50 0 /a b\0\0\0\0\0\0');
  expect(encodeTraceNote(note)).toEqual(stored);
  expect(decodeTraceNote({ config: stored.readBigUInt64LE(8), name: 'path 7 1 50 0 /a b' })).toEqual(note);
});
