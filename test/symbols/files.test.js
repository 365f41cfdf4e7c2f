const { copyFileSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { startRecording } = require('../..');
const { fileBuildId } = require('../../dist/system/build-id');
const { needs } = require('../support/needs');
const { start, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { FAULTS, inFunction, lineOf, namesOf, PAGES, recorded, samplesOf, tool, touch, TOUCH } = require('./recordings');

const withPerf = (...more) => needs('perf', 'gcc', 'objcopy', ...more);

function place(from, to) {
  mkdirSync(dirname(to), { recursive: true });
  renameSync(from, to);
}

/** Moves the symbols and DWARF of a program into a file of their own. */
function split(program) {
  const debug = `${program}.dbg`;
  tool('objcopy', '--only-keep-debug', program, debug);
  tool('objcopy', '--strip-all', `--add-gnu-debuglink=${debug}`, program);
  return debug;
}

async function expectNamed(file, options) {
  const samples = inFunction(await samplesOf(file, { inline: true, ...options }), 'leaf');
  expect(samples.length).toBeGreaterThanOrEqual(PAGES);
  expect(samples.at(-1).stack.slice(0, 4)).toMatchObject([
    { name: 'poke', inlined: true, file: TOUCH, line: lineOf('poke') },
    { name: 'leaf', kind: 'native', file: TOUCH, line: lineOf('leaf') },
    { name: 'middle', line: lineOf('middle') },
    { name: 'main' },
  ]);
}

async function expectUnnamed(file, program, options) {
  const samples = await samplesOf(file, { inline: true, ...options });
  const own = samples.filter(({ frame }) => frame.binary === program);
  expect(own.length).toBeGreaterThanOrEqual(PAGES);
  expect(own.filter(({ frame }) => /leaf|other/.test(frame.name))).toEqual([]);
  expect(samples.some(({ frame }) => frame.binary !== program && frame.name)).toBe(true);
  return samples.warnings;
}

/** Attaches to `touch wait`, and has it touch its pages once. */
async function recordOneRound(child, buildIds) {
  const output = join(scratch(), 'perf.data');
  const options = { events: ['page-faults:u'], period: 1, callGraph: 'fp', buildIds, output };
  const session = await startRecording({ pid: child.pid, ...options });
  child.stdin.write('x');
  await until(() => child.output.stdout.includes('done'));
  await session.stop();
  return output;
}

for (const linker of ['bfd', 'gold', 'lld', 'mold']) {
  withPerf(`ld.${linker}`).each(['-pie', '-no-pie'])(`names, lines and inlines with ${linker} %s`, async (pie) => {
    await expectNamed(recorded([touch(`-fuse-ld=${linker}`, pie)]));
  });
}

withPerf().each([['-gdwarf-4'], ['-gz'], ['-static']])('names, lines and inlines with %s', async (flag) => {
  await expectNamed(recorded([touch(flag)]));
});

withPerf().test('lines need no .debug_aranges', async () => {
  const program = touch();
  tool('objcopy', '--remove-section=.debug_aranges', program);
  await expectNamed(recorded([program]));
});

withPerf().test('a stripped program is named from .dynsym, and nothing is guessed for the rest', async () => {
  const program = touch('-rdynamic', '-s');
  const samples = await samplesOf(recorded([program]));
  const last = samples.findLast(({ stack }) => stack[1]?.name === 'middle');
  expect(namesOf(last).slice(0, 3)).toEqual([null, 'middle', 'main']);
  expect(samples.warnings).toContain(`${program} has no symbols for `);
});

withPerf('xz').test('MiniDebugInfo names the local functions', async () => {
  const program = touch();
  const mini = `${program}.mini`;
  tool('objcopy', '--only-keep-debug', program, mini);
  tool('objcopy', '--strip-all', '--keep-symbol=leaf', mini);
  tool('xz', mini);
  tool('objcopy', '--strip-all', `--add-section=.gnu_debugdata=${mini}.xz`, program);
  expect(inFunction(await samplesOf(recorded([program])), 'leaf').length).toBeGreaterThanOrEqual(PAGES);
});

withPerf().each(['sha1', 'none'])('a debuglink is followed, only to the right file (build id: %s)', async (id) => {
  const program = touch(`-Wl,--build-id=${id}`);
  const debug = split(program);
  const file = recorded([program]);
  await expectNamed(file);
  place(debug, join(dirname(program), '.debug', 'touch.dbg'));
  await expectNamed(file);
  place(split(touch('-DLEAF=other', `-Wl,--build-id=${id}`)), join(dirname(program), '.debug', 'touch.dbg'));
  await expectUnnamed(file, program);
});

withPerf().test('symfs stands for the root, and a debug file there is enough', async () => {
  const program = touch();
  const id = fileBuildId(program);
  const symfs = scratch();
  place(split(program), join(symfs, 'usr/lib/debug/.build-id', id.slice(0, 2), `${id.slice(2)}.debug`));
  const file = recorded([program]);
  place(program, join(symfs, program));
  expect(await expectUnnamed(file, program)).toContain(`no names for ${program}: no readable ELF file`);
  await expectNamed(file, { symfs });
  rmSync(join(symfs, program));
  await expectNamed(file, { symfs });
});

withPerf('dwz', 'mkfifo').test("dwz's supplement is read, and a FIFO in its place is not", async () => {
  const program = touch();
  const supplement = join(dirname(program), 'common.debug');
  tool('dwz', '-m', supplement, program, touch('-DLEAF=other'));
  const file = recorded([program]);
  await expectNamed(file);
  rmSync(supplement);
  tool('mkfifo', supplement);
  expect(namesOf(inFunction(await samplesOf(file, { inline: true }), 'leaf').at(-1))[0]).toBe('leaf');
});

withPerf().each([
  ['its build id', []],
  ['its inode', ['--no-buildid']],
])('a replaced binary is told by %s, and lends no names', async (_, options) => {
  const program = touch();
  const file = recorded([program], [...FAULTS, '-g', ...options]);
  await expectNamed(file);
  renameSync(touch('-DLEAF=other'), program);
  expect(await expectUnnamed(file, program)).toContain(`no names for ${program}: the file has changed`);
});

needs('gcc').each(['no-cache', 'skip'])(
  'a binary replaced before recording is named from the live process (%s)',
  async (buildIds) => {
    const program = touch();
    const child = start([program, 'wait']);
    try {
      await until(() => child.output.stdout.includes('ready'));
      renameSync(touch('-DLEAF=other'), program);
      await expectNamed(await recordOneRound(child, buildIds));
    } finally {
      child.stdin.end();
      await child.done;
    }
  },
);

withPerf('root', 'mount namespaces').test('a binary in another mount namespace is not confused with ours', async () => {
  const program = touch('-DLEAF=other');
  const inside = 'mount --bind "$1" "$0" && exec "$0" wait';
  const child = start(['unshare', '-m', 'sh', '-c', inside, program, touch()]);
  try {
    await until(() => child.output.stdout.includes('ready'));
    await expectNamed(await recordOneRound(child, 'no-cache'));
  } finally {
    child.stdin.end();
    await child.done;
  }
});

withPerf('mkfifo').test('a FIFO, a folder or a device in place of a binary costs its names only', async () => {
  const program = touch();
  const file = recorded([program]);
  for (const command of [['mkfifo'], ['mkdir'], ['ln', '-s', '/dev/zero']]) {
    rmSync(program, { recursive: true });
    tool(...command, program);
    await expectUnnamed(file, program);
  }
});

withPerf().test('a truncated or damaged binary costs at most its own names', async () => {
  const program = touch();
  const file = recorded([program], [...FAULTS, '--call-graph', 'dwarf,1024']);
  const symfs = scratch();
  mkdirSync(dirname(join(symfs, program)), { recursive: true });
  const intact = await samplesOf(file);
  const library = intact.find(({ frame }) => frame.binary !== program && frame.name).frame.binary;
  mkdirSync(dirname(join(symfs, library)), { recursive: true });
  copyFileSync(library, join(symfs, library));
  const outside = (samples) => samples.filter(({ frame }) => frame.binary !== program).map(({ frame }) => frame);
  const expected = outside(await samplesOf(file, { symfs }));

  const whole = readFileSync(program);
  let seed = 1;
  const random = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  const damaged = Array.from({ length: 60 }, () => {
    const bytes = Buffer.from(whole);
    // The symbols, DWARF and section headers are at the end.
    for (let hit = 0; hit < 40; hit++) bytes[bytes.length - 1 - random(Math.min(8000, bytes.length))] = random(256);
    bytes[16 + random(600)] = random(256);
    return bytes;
  });
  const cut = [0, 10, 64, 100, 1000, 5000, whole.length >> 1, whole.length - 1].map((size) => whole.subarray(0, size));
  for (const bytes of [...cut, ...damaged]) {
    writeFileSync(join(symfs, program), bytes);
    expect(outside(await samplesOf(file, { symfs }))).toEqual(expected);
  }
});
