// With --call-graph auto the preload leaves JavaScript to the reader, for as long as the reader copes.
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { run } = require('../../support/run');
const { CHURN, coverage, eachStack, wrongRounds } = require('./oracles');
const { named, namesIn, project, record } = require('./support');

const NODE = process.execPath;
const AUTO = { flags: ['--call-graph', 'auto', '-F', '1999'] };
/** V8 makes this of its flags, and refuses a code cache that was made under another. */
const PRINT_FLAGS = "require('node:fs').writeSync(1, String(require('node:v8').cachedDataVersionTag()));";
/** A module whose function 0 counts down from its argument. */
const WASM = '0061736d0100000001050160017f0003020100070501016600000a10010e000340200041016b22000d000b0b';

describe.each(NODES)('Node $major', ({ path, need }) => {
  needs(need).test("V8's flags stay as they are, and WebAssembly and the last moments have names", async () => {
    const cwd = project(`${PRINT_FLAGS}
      burn(30, new WebAssembly.Instance(new WebAssembly.Module(Buffer.from('${WASM}', 'hex'))).exports.f);
      (function last() { burn(4); })();`);
    const { data, stdout } = record([path, 'app.js'], cwd, AUTO);
    expect(stdout).toBe(run([path, 'app.js'], { cwd }).stdout);
    expect(await namesIn(data)).toEqual(expect.arrayContaining(['Wasm:wasm-function[0]', named('last', 'app.js')]));
  });
});

test.each([
  ['process.exit()', '(function last() { burn(4); })(); process.exit();'],
  ['a worker', "new (require('node:worker_threads').Worker)('./worker.js');"],
])('the last moments before the end of %s have names', async (_, source) => {
  const cwd = project(source, { 'worker.js': "(function last() { require('./work.js').burn(8); })();" });
  expect(await namesIn(record([NODE, 'app.js'], cwd, AUTO).data)).toContainEqual(named('last'));
});

test('the preload takes over for a program that keeps making and dropping code', async () => {
  const { data, stdout } = record([NODE, ...CHURN, '30'], project(''), AUTO);
  const rounds = new Set();
  await eachStack(data, (_, frames) => frames.forEach(({ name }) => rounds.add(/^JS:round(\d+) /.exec(name)?.[1])));
  const halfway = Number(stdout.split('\n')[15]);
  const { frames, named: withNames } = await coverage(data, halfway);
  expect([(await wrongRounds(data, stdout)).wrong, rounds.has('29')]).toEqual([[], true]);
  expect(withNames / frames).toBeGreaterThan(0.99);
});

test('with a shorter copy of the stack, the preload names all code from the start', () => {
  const cwd = project(PRINT_FLAGS);
  const { stdout } = record([NODE, 'app.js'], cwd, { flags: ['--call-graph', 'auto,8192'] });
  expect([stdout, stdout === run([NODE, 'app.js'], { cwd }).stdout]).toEqual([expect.stringMatching(/^\d+$/), false]);
});
