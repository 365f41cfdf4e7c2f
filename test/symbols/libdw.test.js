// What libdw would do if left to itself, and on which thread it works.
const { chownSync, readFileSync, rmSync, truncateSync, writeFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { BuildIdCache, loadProfile } = require('../..');
const { libdwArea } = require('../../dist/native/libdw');
const { FileFinder } = require('../../dist/symbols/file-finder');
const { fileBuildId } = require('../../dist/system/build-id');
const { ANYBODY } = require('../../dist/system/regular-file');
const { needs } = require('../support/needs');
const { run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');
const {
  FAULTS,
  inFunction,
  lineOf,
  namesOf,
  ourText,
  recorded,
  samplesOf,
  tool,
  touch,
  TOUCH,
} = require('./recordings');

const withPerf = (...more) => needs('perf', 'gcc', 'objcopy', ...more);
const mappingOf = (path) => ({ pid: 0, start: 0, end: 0, offset: 0, path, buildId: fileBuildId(path) });

afterEach(() => jest.restoreAllMocks());

withPerf('dwz', 'mkfifo').test("dwz's path is not followed under the section's other name either", () => {
  const program = touch();
  const supplement = join(dirname(program), 'common.debug');
  tool('dwz', '-m', supplement, program, touch('-DLEAF=other'));
  tool('objcopy', '--rename-section', '.gnu_debugaltlink=.zgnu_debugaltlink', program);
  const file = recorded([program]);
  rmSync(supplement);
  tool('mkfifo', supplement);
  expect(ourText(file, '--inline', '-F', 'ip,sym,srcline')).toContain(`:${lineOf('poke')}`);
});

withPerf('mkfifo').each(['4', '5'])('a FIFO in the place of a .dwo file of DWARF %s is not opened', (version) => {
  const program = touch(`-gdwarf-${version}`, '-gsplit-dwarf');
  const [dwo] = /\/\S+\.dwo$/m.exec(tool('readelf', '--debug-dump=info', '--debug-dump=no-follow-links', program));
  rmSync(dwo);
  tool('mkfifo', dwo);
  expect(ourText(recorded([program]), '--inline', '-F', 'ip,sym,srcline')).toContain(`touch.c:${lineOf('poke')}`);
});

needs('gcc', 'objcopy').each(['main', 'debug'])('a %s file that shrinks while in use does not kill us', (role) => {
  const program = touch();
  const leaf = parseInt(/^(\w+) . leaf$/m.exec(tool('nm', program))[1], 16);
  if (role === 'debug') {
    tool('objcopy', '--only-keep-debug', program, `${program}.dbg`);
    tool('objcopy', '--strip-all', `--add-gnu-debuglink=${program}.dbg`, program);
  }
  const source = `
    const { FileFinder } = require(${JSON.stringify(require.resolve('../../dist/symbols/file-finder'))});
    const image = new FileFinder({}).mapped(${JSON.stringify(mappingOf(program))});
    image.symbols();
    image.sourcesAt(Float64Array.of(1));
    require('fs').truncateSync(image.files.${role}.file.path);
    console.log(image.symbols().find(${leaf}).name, image.sourcesAt(Float64Array.of(${leaf}))[0].at(-1).name);`;
  expect(run(scriptCommand(source))).toMatchObject({ signal: null, stdout: 'leaf leaf\n' });
});

for (const compiler of ['gcc', 'aarch64-linux-gnu-gcc']) {
  needs(compiler).test(`many names by ${compiler} stay in the file, and are those that libdw gives`, () => {
    const folder = scratch({ 'few.c': '', 'many.c': `__asm__(".set ${'x'.repeat(1 << 20)}, 1");` });
    const [few, many] = ['few', 'many'].map((name) => {
      const program = join(folder, name);
      tool(compiler, TOUCH, `${program}.c`, `-DLEAF=${'long'.repeat(300)}`, '-Wl,--build-id', '-o', program);
      return new FileFinder({}).mapped(mappingOf(program));
    });
    const { address, size } = few.files.main.section('.text');
    const upTo = (image, end) => Array.from({ length: end }, (_, at) => image.symbols().find(at));
    const names = upTo(few, address + size).map((symbol) => symbol?.name);
    expect(names).toEqual(expect.arrayContaining(['madvise@plt', 'long'.repeat(300)]));
    expect(upTo(many, address + size)).toEqual(upTo(few, address + size));

    const { path } = many.files.main.file;
    writeFileSync(path, readFileSync(path, 'latin1').replaceAll('_fini\0', '_else\0'), 'latin1');
    expect(many.symbols().find(many.files.main.section('.fini').address).name).toBe('[unknown]');
    for (const image of [few, many]) image.close();
  });
}

needs('gcc').test('a file that shrinks before it is read has no names', () => {
  const program = touch();
  const image = new FileFinder({}).mapped(mappingOf(program));
  image.sourcesAt(new Float64Array());
  truncateSync(program, 64);
  expect(image.symbols().size).toBe(0);
  image.close();
});

needs('gcc', 'root').test("debug information is its owner's word, and in root's cache anybody's", async () => {
  const [program, buildIdDirectory] = [touch(), scratch()];
  const mapping = mappingOf(program);
  const author = () => {
    const image = new FileFinder({ buildIdDirectory }).mapped(mapping);
    image.close();
    return image.author;
  };
  expect(author()).toBe(0);
  chownSync(program, 65534, 65534);
  expect(author()).toBe(65534);
  await new BuildIdCache({ directory: buildIdDirectory }).add(program);
  writeFileSync(program, readFileSync(__filename));
  expect(author()).toBe(ANYBODY);
});

withPerf().describe('the library reads no table on the event loop', () => {
  let file;
  beforeAll(() => {
    file = recorded([touch()], [...FAULTS, '--call-graph', 'dwarf,2048']);
  });

  /** The methods of the addon's classes cannot be replaced, but the classes can. */
  function watch(area, name, observe) {
    const Original = libdwArea(area)[name];
    jest.spyOn(libdwArea(area), name).mockImplementation((...parameters) => {
      const object = new Original(...parameters);
      const method =
        (key) =>
        (...args) => {
          observe(key, object, args);
          return object[key](...args);
        };
      return new Proxy({}, { get: (_, key) => method(key) });
    });
  }

  test.each([
    ['readSamples', async () => namesOf(inFunction(await samplesOf(file), 'leaf').at(-1)).join(';')],
    ['loadProfile', async () => String((await loadProfile(file, { inline: true })).toFolded())],
  ])('%s', async (_, read) => {
    const calls = new Set();
    const pending = [];
    watch('unwind', 'Unwinder', (key) => calls.add(key));
    watch('names', 'ElfNames', (key, names, [addresses]) => {
      calls.add(key);
      if (key === 'sources') pending.push(names.indexLater(addresses));
    });
    expect(await read()).toContain('poke');
    expect([...calls]).toEqual(expect.arrayContaining(['addBinaryLater', 'symbolsLater', 'indexLater', 'sources']));
    expect([...calls].filter((key) => key === 'addBinary' || key === 'symbols')).toEqual([]);
    expect(pending.filter(Boolean)).toEqual([]);
  });
});
