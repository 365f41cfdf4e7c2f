const { appendFileSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { transformSync } = require('esbuild');
const { Recording } = require('../../../dist/perfdata/recording');
const { Resolver } = require('../../../dist/samples/resolver');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { project, record } = require('./support');

/** Nearly all the time goes to the line that is marked. */
const hot = (name, work, type = '') => `function ${name}(count${type}) {
  let sum = 1.5;
  for (let index = 0; index < count; index++) {
    sum = ${work}; // hot
  }
  return sum;
}
module.exports = ${name};\n`;
const DIVISIONS = `${'7 / (3 + '.repeat(20)}sum${')'.repeat(20)}`;

const FILES = {
  'plain.js': `\ufeff// é € 😀\r\n\r\n${hot('plain', DIVISIONS)}`,
  // The positions of inlined code are those of another script, and here would fall on the first lines.
  'inner.js': `const divide = (x) => 7 / (3 + 7 / x);\nmodule.exports = (x) => divide(x);`,
  'caller.js': `const inner = require('./inner.js');\n${hot('caller', `${'inner('.repeat(8)}sum${')'.repeat(8)}`)}`,
  'typed.js': transformSync(`type N = number;\n\n\n${hot('typed', DIVISIONS, ': N')}`, {
    loader: 'ts',
    minifyWhitespace: true,
    sourcemap: 'inline',
    sourcefile: 'typed.ts',
  }).code,
};

// Optimising by hand, and so on this thread, leaves nothing to the load of the machine.
const app = (optimize) => `const call = new Function('step', 'step(100)');
  %NeverOptimizeFunction(call), %NeverOptimizeFunction(burn);
  for (const step of [require('./plain.js'), require('./caller.js'), require('./typed.js'), make('evaluated')]) {
    %PrepareFunctionForOptimization(step), call(step), call(step), %${optimize}(step), call(step);
    burn(60, step);
  }`;

/** The place of each sample in generated code, by the name of its function. */
async function placesIn(data) {
  const recording = await Recording.open(data);
  const resolver = await Resolver.open(recording);
  const places = new Map();
  try {
    await resolver.read({
      sample({ frame: { code, offset } }) {
        if (code) places.set(code.fn.name, [...(places.get(code.fn.name) ?? []), code.lineAt(offset)]);
      },
    });
  } finally {
    resolver.close();
    await recording.close();
  }
  return Object.fromEntries(places);
}

function expectMostly(places, isWanted) {
  expect(places.length).toBeGreaterThan(20);
  expect(places.filter(isWanted).length / places.length).toBeGreaterThan(0.7);
}

const isHot = (file) => (place) =>
  place.source?.path.endsWith(file) && place.source.lines?.[place.line - 1].endsWith('// hot');

describe.each(NODES)('Node $major', ({ major, path, need }) => {
  const tiers = [['TurboFan', 'OptimizeFunctionOnNextCall', []]];
  if (major >= 24) tiers.push(['Maglev', 'OptimizeMaglevOnNextCall', ['--no-turbofan', '--no-maglev-loop-peeling']]);

  needs(need).each(tiers)('the hot line of %s code gets the samples', async (_, optimize, flags) => {
    const cwd = project(app(optimize), FILES);
    const { data } = record([path, '--allow-natives-syntax', ...flags, 'app.js'], cwd);
    const found = await placesIn(data);
    expectMostly(found.plain, (place) => isHot('/plain.js')(place) && place.line === 6);
    expectMostly(found.caller, (place) => isHot('/caller.js')(place) && place.inlined);
    expectMostly(found.typed, (place) => isHot('/typed.ts')(place) && place.line === 7);
    expectMostly(found.evaluated, ({ source, line }) => /^<eval /.test(source?.path) && !source.lines && line === 5);

    const plain = join(cwd, 'plain.js');
    writeFileSync(plain, readFileSync(plain, 'utf8').replace('1.5', '2.5'));
    appendFileSync(join(cwd, 'caller.js'), '\n');
    const later = await placesIn(data);
    for (const places of [later.plain, later.caller]) expectMostly(places, ({ source }) => source && !source.lines);
  });
});

needs(NODES[2].need).test('a loop that Maglev has peeled is not blamed on its first line', async () => {
  const cwd = project(app('OptimizeMaglevOnNextCall'), FILES);
  const { data } = record([NODES[2].path, '--allow-natives-syntax', '--no-turbofan', 'app.js'], cwd);
  expectMostly((await placesIn(data)).plain, (place) => place === 'whole-loop');
});
