const { appendFileSync } = require('node:fs');
const { join } = require('node:path');
const { transformSync } = require('esbuild');
const { loadProfile } = require('../..');
const { project, record } = require('../record/js/support');
const { annotated, lineOf, textOf } = require('./support');

// A sample may land just after a slow instruction, so the line has many, and only its last can miss.
const ROOTS = `${'Math.sqrt('.repeat(10)}sum + index${' + 3)'.repeat(10)}`;
const script = (name, work, { type = '', padding = '' } = {}) => `// before
function ${name}(count${type}) {
  let sum = 1.5;${padding}
  for (let index = 0; index < count; index++) {
    sum = ${work}; // hot \x1b[2J
  }
  return sum;
}
module.exports = ${name}; // after
`;
const TYPED = `type N = number;\n\n${script('typed', ROOTS, { type: ': N' })}`;
const FILES = {
  'plain.js': script('plain', ROOTS),
  'long.js': script('long', ROOTS, { padding: '\n  // padding'.repeat(100) }),
  'edited.js': script('edited', ROOTS),
  'inner.js': `module.exports = (sum, index) => ${ROOTS};`,
  'caller.js': `const inner = require('./inner.js');\n${script('caller', 'inner(sum, index)')}`,
  'typed.js': transformSync(TYPED, { loader: 'ts', sourcemap: 'inline', sourcefile: 'typed.ts' }).code,
  'slow.js': script('slow', '(sum + index) & 255'),
};

// Compiling by hand, and so on this thread, leaves nothing to the load of the machine.
const APP = `const call = new Function('step', 'step(100)');
  %NeverOptimizeFunction(call), %NeverOptimizeFunction(burn);
  for (const name of ['plain', 'long', 'edited', 'caller', 'typed']) {
    const step = require('./' + name + '.js');
    %PrepareFunctionForOptimization(step), call(step), call(step), %OptimizeFunctionOnNextCall(step), call(step);
    burn(60, step);
  }
  const slow = require('./slow.js');
  %NeverOptimizeFunction(slow), call(slow), %CompileBaseline(slow), burn(200, slow);`;

let cwd, data;
beforeAll(() => {
  cwd = project(APP, FILES);
  ({ data } = record([process.execPath, '--allow-natives-syntax', 'app.js'], cwd));
});

const annotationOf = async (name, options) => (await annotated(data, { symbols: [name], ...options }))[0];
const hottest = ({ lines }) => lines.toSorted((a, b) => b.shares[0].samples - a.shares[0].samples)[0];
const samplesIn = (rows) => rows.reduce((sum, { shares }) => sum + shares[0].samples, 0);

test('a JavaScript function is shown whole, and its lines hold the samples that a report gives it', async () => {
  const plain = await annotationOf('plain');
  expect(plain).toMatchObject({ kind: 'js', binary: null, problem: null, instructions: [] });
  expect(plain.lines.map(({ text }) => text)).toEqual(FILES['plain.js'].split('\n').slice(1, 8));
  expect(hottest(plain)).toMatchObject({ file: join(cwd, 'plain.js'), line: lineOf('// hot', FILES['plain.js']) });
  const { entries } = (await loadProfile(data)).report({ sort: 'symbol', children: false });
  const { samples } = entries.find(({ keys }) => keys.symbol === plain.name);
  expect([plain.events[0].samples, samplesIn([...plain.lines, ...plain.unplaced])]).toEqual([samples, samples]);
});

test('generated code is chosen by the name that a report gives its binary', async () => {
  const [{ keys }] = (await loadProfile(data)).report({ sort: 'dso', symbols: ['plain'] }).entries;
  for (const dso of [keys.dso, '[JIT]'])
    expect(await annotationOf('plain', { dsos: [dso] })).toMatchObject({ kind: 'js' });
});

test('both layouts number the lines, and leave them inert', () => {
  expect(textOf(data, ['--stdio', 'plain'])).toMatch(/^ +\d+\.\d\d : 5 +sum = Math.*\/\/ hot \\x1b\[2J$/m);
  expect(textOf(data, ['--stdio2', '-n', 'plain'])).toMatch(/^ +\d+ +5 +sum = Math.*\/\/ hot \\x1b\[2J$/m);
});

test('a long stretch without samples is left out', () => {
  expect(textOf(data, ['long'])).toMatch(/function long.*\n(.*\n){5,6} +: \.\.\.\n(.*\n){5,6}.*\/\/ hot/);
});

test("an inlined function's samples stand on its call, and are said to", async () => {
  const { text, inlined } = hottest(await annotationOf('caller'));
  expect(text).toContain('inner(sum, index)');
  expect(inlined[0].percent).toBeGreaterThan(50);
  expect(textOf(data, ['caller'])).toMatch(/inner\(sum, index\).* \/\/ \d+\.\d\d% in inlined calls/);
});

test('lines are those of the source, through its map, unless that is turned off', async () => {
  expect(hottest(await annotationOf('typed'))).toMatchObject({
    file: join(cwd, 'typed.ts'),
    line: lineOf('// hot', TYPED),
    text: expect.stringContaining('// hot'),
  });
  expect(hottest(await annotationOf('typed', { sourceMaps: false }))).toMatchObject({
    file: join(cwd, 'typed.js'),
    line: lineOf('Math.sqrt', FILES['typed.js']),
  });
});

test('an inlined function can be annotated itself, and so can baseline code', async () => {
  expect(hottest(await annotationOf('module.exports'))).toMatchObject({ file: join(cwd, 'inner.js'), line: 1 });
  expect((await annotationOf('slow')).lines.filter(({ shares }) => shares[0].samples > 0)).toContainEqual(
    expect.objectContaining({ text: expect.stringContaining('// hot') }),
  );
});

test('a file that was edited since has its lines, and none of its text', async () => {
  appendFileSync(join(cwd, 'edited.js'), '// later\n');
  const edited = await annotationOf('edited');
  expect(hottest(edited)).toMatchObject({ line: lineOf('// hot', FILES['edited.js']), text: null });
  expect(edited.warnings).toEqual([expect.stringContaining('no source text')]);
});
