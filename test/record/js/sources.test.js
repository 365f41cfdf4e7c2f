// Functions have the names and lines of the user's source, and two never share a name.
const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { transformSync } = require('esbuild');
const { annotate } = require('../../..');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { scratch } = require('../../support/scratch');
const { named, namesIn, project, record, samplesOf } = require('./support');

const SECRET = 'a secret in the source';
const typed = (
  name,
) => `// ${SECRET}${'\ntype N = number;'.replace('N', 'Count')}${'\n'.repeat(18)}function ${name}(count: Count) {
  let sum = 1.5;
  for (let index = 0; index < count; index++)
    sum = ${'Math.sqrt('.repeat(8)}sum${' + 3)'.repeat(8)};
  return sum;
}
module.exports = ${name};\n`;
const compiled = (name, options) =>
  transformSync(typed(name), { loader: 'ts', format: 'cjs', minify: true, sourcefile: `${name}.ts`, ...options });

/** A module whose function 0 counts down from its argument. */
const WASM = '0061736d0100000001050160017f0003020100070501016600000a10010e000340200041016b22000d000b0b';

const bundle = compiled('bundled', { sourcemap: true });
const FILES = {
  'loaded.ts': typed('loaded'),
  'unmapped.ts': typed('unmapped'),
  'stripped.cts': typed('stripped'),
  'bundle.js': `${bundle.code}//# sourceMappingURL=bundle.map`,
  'bundle.map': bundle.map,
  // As tsx, ts-node and jest do, the loader compiles in memory, and so the map is nowhere on disk.
  'loader.js': `const texts = ${JSON.stringify({ loaded: compiled('loaded', { sourcemap: 'inline' }).code, unmapped: compiled('unmapped').code })};
    require.extensions['.ts'] = (module, path) => module._compile(texts[require('node:path').basename(path, '.ts')], path);`,
};
const APP = `require('./loader.js');
  %NeverOptimizeFunction(burn);
  const loop = (name, step) => '(function ' + name + '(n) { let s = 0; while (n--) s += n ' + step + '; return s })';
  const steps = [
    ...['loaded.ts', 'unmapped.ts', 'bundle.js'].map((file) => require('./' + file)),
    ...(process.features.typescript ? [require('./stripped.cts')] : []),
    ...['a.tpl', 'b.tpl'].map((url) => eval(loop('render', '% 7') + '\\n//# sourceURL=' + url)),
    ...['% 7', '% 9'].map((step) => new Function('return ' + loop('made', step))()),
    ...['% 7', '% 9'].map((step) => require('node:vm').runInThisContext(loop('run', step), 'same.js')),
    ...['', '0002016e'].map((more) => new WebAssembly.Instance(new WebAssembly.Module(Buffer.from('${WASM}' + more, 'hex'))).exports.f),
  ];
  for (const step of steps) burn(30, step);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 400);`;

const RUNS = [...NODES.map((node) => ({ ...node, source: 'preload' })), { ...NODES.at(-1), source: 'outside' }];

describe.each(RUNS)('Node $major, with names from $source', ({ major, path, need, source }) => {
  needs(need).describe('a program of many origins', () => {
    let cwd, data, names;
    beforeAll(async () => {
      cwd = project(APP, FILES);
      // Maglev gives the body of a loop no lines.
      const flags = ['--allow-natives-syntax', '--no-maglev'];
      ({ data } = record([path, ...flags, 'app.js'], cwd, { flags: [`--js-names=${source}`] }));
      names = await namesIn(data);
    });
    const starting = (start) => names.filter((name) => name.startsWith(start)).sort();

    test('code that is compiled in memory or minified has the line and the name of its source', () => {
      expect(starting('JS:loaded')).toEqual([`JS:loaded ${cwd}/loaded.ts:20:10`]);
      expect(starting('JS:bundled')).toEqual([`JS:bundled ${cwd}/bundled.ts:20:10`]);
    });

    test('without a map it is marked as generated', () => {
      const unmapped = names.filter((name) => name.includes('unmapped.ts'));
      expect(new Set(unmapped.map((name) => /unmapped.ts(.*?):/.exec(name)[1]))).toEqual(new Set([' (generated)']));
    });

    test('the recording has the lines without the files, and no source text', async () => {
      const frames = (await samplesOf(data, { symfs: scratch() })).flatMap(({ stack }) => stack);
      expect(frames).toContainEqual(expect.objectContaining({ name: named('loaded'), file: join(cwd, 'loaded.ts') }));
      const bytes = readFileSync(data, 'latin1');
      expect([bytes.includes('"mappings"'), bytes.includes(SECRET), bytes.includes(';base64,')]).toEqual([
        true,
        false,
        false,
      ]);
    });

    test('annotate shows the source', async () => {
      for (const name of major >= 24 ? ['loaded', 'stripped'] : ['loaded']) {
        const [{ lines }] = await annotate(data, { symbols: [name] });
        expect(lines[0]).toMatchObject({ line: 20, text: `function ${name}(count: Count) {` });
      }
    });

    test('functions of one name and place in different scripts or modules are apart', () => {
      expect(starting('JS:render')).toEqual(['JS:render a.tpl:1:17', 'JS:render b.tpl:1:17']);
      expect(starting('JS:made')).toEqual([0, 1].map(() => expect.stringMatching(/^JS:made <eval \w{8}>:3:/)));
      expect(starting('JS:run same')).toEqual(['JS:run same.js #2:1:14', 'JS:run same.js:1:14']);
      // V8 keeps the names of WebAssembly outside its heap.
      const first = source === 'preload' ? ['Wasm:wasm-function[0]', 'Wasm:wasm-function[0] #2'] : [];
      expect(starting('Wasm:wasm-function[0]')).toEqual(first);
    });
  });
});
