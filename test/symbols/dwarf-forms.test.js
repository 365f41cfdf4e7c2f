// Each way of storing DWARF gives what the plain one does, or says why not.
const { copyFileSync, readFileSync, renameSync, rmSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { loadProfile, record } = require('../..');
const { FileFinder } = require('../../dist/symbols/file-finder');
const { define, failure, fixture } = require('../probe/support');
const { needs } = require('../support/needs');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { succeeded, TOUCH, tool } = require('./recordings');

/** The names are short and relative, as make leaves them. */
function build(compiler, flags, source = fixture('shapes.c')) {
  const cwd = scratch();
  succeeded(run([compiler, '-O2', '-g', ...flags, '-c', source, '-o', 'a.o'], { cwd }));
  succeeded(run([compiler, '-Wl,--build-id', 'a.o', '-pthread', '-o', 'app'], { cwd }));
  return { cwd, program: join(cwd, 'app') };
}

/** The places of every address in the code. */
function sourcesOf(program) {
  const image = new FileFinder({}).mapped({ pid: 0, start: 0, end: 0, offset: 0, path: program });
  try {
    const { address, size } = image.files.main.section('.text');
    return {
      places: image.sourcesAt(Float64Array.from({ length: size }, (_, at) => address + at)),
      problem: image.sourceProblem,
    };
  } finally {
    image.close();
  }
}

const PROBES = ['a=draw $vars', 'b=twice $vars', 'c=main $params'];
const probesOf = (executable) =>
  define(PROBES, { executable }).flatMap(({ definitions }) => definitions.map((line) => line.replace(executable, '')));

function expectAsPlain(program, plain) {
  const expected = sourcesOf(plain);
  expect(expected.places.some((places) => places.length > 1)).toBe(true);
  expect(sourcesOf(program)).toEqual({ places: expected.places, problem: undefined });
  expect(probesOf(program)).toEqual(probesOf(plain));
}

for (const compiler of ['gcc', 'clang']) {
  needs(compiler).each(['-gdwarf-4', '-gdwarf-5'])(`${compiler} %s -gsplit-dwarf`, (version) => {
    expectAsPlain(build(compiler, [version, '-gsplit-dwarf']).program, build(compiler, [version]).program);
  });
}

needs('gcc').test('a .dwo file is found beside a binary that has moved, and one of another build is refused', () => {
  const { cwd, program } = build('gcc', ['-gsplit-dwarf']);
  const { places } = sourcesOf(program);
  const moved = scratch();
  for (const name of ['app', 'a.dwo']) renameSync(join(cwd, name), join(moved, name));
  expect(sourcesOf(join(moved, 'app'))).toEqual({ places, problem: undefined });
  copyFileSync(join(build('gcc', ['-gsplit-dwarf'], TOUCH).cwd, 'a.dwo'), join(moved, 'a.dwo'));
  expect(sourcesOf(join(moved, 'app')).problem).toContain('a.dwo is of another build');
  writeFileSync(join(moved, 'a.dwo'), 'no ELF file');
  expect(sourcesOf(join(moved, 'app')).problem).toContain('libdw cannot read it');
});

needs('gcc').test('a missing .dwo file is named by a profile and by probe', async () => {
  const { cwd, program } = build('gcc', ['-gsplit-dwarf'], TOUCH);
  const cause = `${cwd}/a.dwo was not found`;
  rmSync(join(cwd, 'a.dwo'));
  const output = join(cwd, 'perf.data');
  await record({ command: [program], events: 'page-faults:u', period: 1, output, js: false });
  expect((await loadProfile(output, { sourceLines: true, debuginfod: [] })).warnings).toContainEqual(
    expect.stringContaining(cause),
  );
  expect(failure(() => define('main argc', { executable: program })).message).toContain(cause);
});

needs('gcc', 'dwz').test('dwz -5', () => {
  const [{ cwd, program }, other] = [build('gcc', []), build('gcc', [])];
  const plain = join(scratch(), 'app');
  copyFileSync(program, plain);
  tool('dwz', '-5', '-m', join(cwd, 'common'), program, other.program);
  expect(tool('readelf', '-SW', program)).toContain('.debug_sup');
  expectAsPlain(program, plain);
  rmSync(join(cwd, 'common'));
  expect(sourcesOf(program).problem).toContain(`dwz supplement ${cwd}/common was not found`);
});

const hasZstd = { 'objcopy with zstd': run(['sh', '-c', 'objcopy --help']).stdout.includes('zstd') };

needs('gcc', hasZstd).test('sections compressed with zstd', () => {
  const { program: plain } = build('gcc', []);
  const program = join(scratch(), 'app');
  tool('objcopy', '--compress-debug-sections=zstd', plain, program);
  expectAsPlain(program, plain);

  const image = new FileFinder({}).mapped({ pid: 0, start: 0, end: 0, offset: 0, path: program });
  const { offset } = image.files.main.section('.debug_info');
  image.close();
  const bytes = readFileSync(program);
  expect(bytes.readUInt32LE(offset)).toBe(2);
  writeFileSync(program, bytes.fill(0xff, offset + 24, offset + 40));
  expect(sourcesOf(program).problem).toContain('cannot be decompressed');
});
