const { utimesSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { encodedMappings, TraceMap, traceSegment } = require('@jridgewell/trace-mapping');
const { transformSync } = require('esbuild');
const fc = require('fast-check');
const { JitFunctions } = require('../../dist/javascript/functions');
const { inRootOf } = require('../../dist/javascript/locations');
const { ByteWindow } = require('../../dist/javascript/byte-window');
const { DeflatedBytes } = require('../../dist/javascript/deflated-bytes');
const { Mappings } = require('../../dist/javascript/mappings');
const { bytesSource } = require('../../dist/system/regular-file');
const { Script } = require('../../dist/javascript/script');
const { parseSymbol } = require('../../dist/javascript/symbol');
const { needs } = require('../support/needs');
const { run, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');

const SOURCE = `interface A {}\n\ntype B = 1;\nexport function work(n: number): number {\n  return n;\n}\n`;
const FUNCTION = { line: 1, column: 'export function work('.length };

function compiled(options = {}, source = SOURCE) {
  return transformSync(source, { loader: 'ts', sourcemap: true, sourcefile: '../src/my work.ts', ...options });
}

function lookUp(files, position = FUNCTION, prepare = () => {}) {
  const folder = scratch(files);
  prepare(folder);
  const warnings = [];
  const lastSeen = Date.now() + 1000;
  const script = new Script(join(folder, 'dist/work.js'), undefined, 1, {
    candidates: (path) => [path],
    lastSeen: () => lastSeen,
    warn: (m) => warnings.push(m),
  });
  return { folder, warnings, found: script.map?.original(position.line, position.column), script };
}

const withMap = ({ code, map }) => ({
  'dist/work.js': `${code}//# sourceMappingURL=work.js.map\n`,
  'dist/work.js.map': map,
});

test('a map beside the script gives the TypeScript position', () => {
  const { folder, found } = lookUp(withMap(compiled()));
  expect(found).toMatchObject({ file: join(folder, 'src/my work.ts'), line: 4 });
});

test('a perf map that places a function of TypeScript where none starts is of generated code', () => {
  const path = join(scratch({ 'work.ts': SOURCE }), 'work.ts');
  const functions = new JitFunctions(true, { candidates: () => [path], lastSeen: () => Infinity });
  const fileOf = (symbol) => functions.parsed(parseSymbol(symbol), symbol, 1).file;
  expect([fileOf(`JS:work ${path}:4:21`), fileOf(`JS:work ${path}:1:21`)]).toEqual([path, `${path} (generated)`]);
});

test('a long map inside the script gives it too', () => {
  const { code } = compiled({ sourcemap: 'inline' }, `${SOURCE}// ${'padding '.repeat(5000)}`);
  expect(lookUp({ 'dist/work.js': code }).found).toMatchObject({ line: 4 });
});

describe('however the map is written or named', () => {
  const { code, map } = compiled();
  const inline = (json) => `data:application/json;base64,${Buffer.from(json).toString('base64')}`;
  const padded = (length) => JSON.stringify({ ...JSON.parse(map), x: ' '.repeat(length) });
  const section = {
    offset: { line: 0, column: 0 },
    map: { ...JSON.parse(map), sourceRoot: '../src', sources: ['my work.ts'] },
  };
  const comment = '//# sourceMappingURL=work.js.map';

  test.each([
    ['percent-encoded and large', `//# sourceMappingURL=data:application/json,${encodeURIComponent(padded(9000))}`],
    ['more comments after it', `${comment}\n//# debugId=1\n/* last */\n\n`],
    ['a block comment', '/*# sourceMappingURL=work.js.map */'],
    ['the old mark', '//@ sourceMappingURL=work.js.map'],
    ['CRLF', `${comment}\r\n`],
    ['a byte order mark', comment, `\ufeff${map}`],
    ['a guard against inclusion', comment, `)]}'\n${map}`],
    ['an index map with a sourceRoot', comment, JSON.stringify({ version: 3, sections: [section] })],
    [
      'a source that quotes the keys',
      comment,
      JSON.stringify({ sourcesContent: ['"mappings":"]\\', null], ...JSON.parse(map), x: 1 }),
    ],
  ])('%s', (_, ending, json = map) => {
    const { folder, found } = lookUp({ 'dist/work.js': code + ending, 'dist/work.js.map': json });
    expect(found).toMatchObject({ file: join(folder, 'src/my work.ts'), line: 4 });
  });

  test('an inline map of any length around that of the first read', () => {
    for (let length = 2700; length < 2900; length += 3)
      expect(lookUp({ 'dist/work.js': `${code}//# sourceMappingURL=${inline(padded(length))}\n` }).found.line).toBe(4);
  });
});

test('mappings that are decoded in pieces agree with those decoded whole', () => {
  const small = fc.nat(400);
  const segment = fc.oneof(
    fc.tuple(small),
    fc.tuple(small, small, small, small),
    fc.tuple(small, small, small, small, small),
  );
  const line = fc.tuple(fc.array(segment, { maxLength: 9 }), fc.constantFrom(1, 1, 1, 500));
  const property = fc.property(fc.array(line, { minLength: 8, maxLength: 14 }), (lines) => {
    const decoded = lines.map(([segments, times], column) =>
      Array.from({ length: times }, () => segments)
        .flat()
        .map(([step, ...rest]) => [(column += 1 + (step % 5)), ...rest]),
    );
    const whole = new TraceMap({ version: 3, sources: [], names: [], mappings: decoded });
    const file = new ByteWindow(bytesSource(Buffer.from(`"${encodedMappings(whole)}"`)));
    const pieces = new Mappings(new ByteWindow(new DeflatedBytes(file, 1, file.size - 1)));
    const differing = [];
    for (let row = decoded.length; row >= 0; row--) {
      for (let column = 0; column <= (decoded[row]?.at(-1)?.[0] ?? 0) + 1; column++)
        if (`${pieces.find(row, column)}` !== `${traceSegment(whole, row, column)}`) differing.push([row, column]);
    }
    expect(differing).toEqual([]);
  });
  fc.assert(property, { seed: 15, numRuns: 8 });
});

test('a map that would not fit in the heap when decoded is used', () => {
  const lines = 400_000;
  const map = {
    sources: ['big.ts'],
    sourcesContent: ['x'.repeat(30e6)],
    mappings: 'AACA,EAAE,EAAE,EAAE;'.repeat(lines),
  };
  const folder = scratch({ 'a.js': '//# sourceMappingURL=a.map', 'a.map': JSON.stringify(map) });
  const program = `const { Script } = require(${JSON.stringify(require.resolve('../../dist/javascript/script'))});
    new Script('${folder}/a.js', undefined, 1, { candidates: (path) => [path], lastSeen: () => Infinity }).locate(${lines}, 1).line`;
  expect(run([process.execPath, '--max-old-space-size=24', '-p', program]).stdout).toBe(`${lines + 1}\n`);
});

test('sourceRoot applies, and a URL stays as it is', () => {
  const { folder, found } = lookUp(withMap(compiled({ sourceRoot: 'lib', sourcefile: 'a.ts' })));
  expect(found.file).toBe(join(folder, 'dist/lib/a.ts'));
  expect(lookUp(withMap(compiled({ sourcefile: 'webpack://app/./a.ts' }))).found.file).toBe('webpack://app/./a.ts');
});

test('a line that the map does not cover is marked as generated', () => {
  const { folder, script } = lookUp(withMap(compiled()));
  expect(script.locate(4, 1)).toEqual({ file: join(folder, 'dist/work.js (generated)'), line: 4, column: 1 });
});

test('a script that was rebuilt since is not trusted', () => {
  const later = Date.now() / 1000 + 60;
  const { found, warnings } = lookUp(withMap(compiled()), FUNCTION, (folder) =>
    utimesSync(join(folder, 'dist/work.js'), later, later),
  );
  expect([found, warnings]).toEqual([undefined, [expect.stringContaining('written after the recording')]]);
});

test.each(['secret: not JSON', 'null', '{"mappings":7}', '{"sections":[{}]}'])('a map of %j is not quoted', (map) => {
  const { found, warnings } = lookUp(withMap({ ...compiled(), map }));
  expect(found).toBeUndefined();
  expect(warnings).toEqual([
    expect.stringMatching(/^the source map of \S+ is damaged or too large, so it is not used$/),
  ]);
});

test.each(['absent.map', 'fifo', '/dev/zero', 'unknown://map'])('%s is passed over quietly', (url) => {
  const { found, warnings } = lookUp({ 'dist/work.js': '' }, FUNCTION, (folder) => {
    run(['mkfifo', join(folder, 'dist/fifo')]);
    writeFileSync(join(folder, 'dist/work.js'), `${compiled().code}//# sourceMappingURL=${url}\n`);
  });
  expect([found, warnings]).toEqual([undefined, []]);
});

needs('root', 'mount namespaces').test(
  'containers with different scripts at one path each have their map',
  async () => {
    const app = scratch();
    const containers = ['/one.ts', '/two.ts'].map((sourcefile) => {
      const script = 'mount --bind "$0" "$1" && echo ready && exec sleep 100';
      return start(['unshare', '-m', 'sh', '-c', script, scratch(withMap(compiled({ sourcefile }))), app]);
    });
    try {
      await until(() => containers.every(({ output }) => output.stdout));
      const files = { candidates: (path, pid) => [inRootOf(pid, path)], lastSeen: () => Infinity };
      const functions = new JitFunctions(true, files);
      const symbol = `JS:~work ${app}/dist/work.js:${FUNCTION.line}:${FUNCTION.column}`;
      expect(containers.map(({ pid }) => functions.parsed(parseSymbol(symbol), symbol, pid).file)).toEqual([
        '/one.ts',
        '/two.ts',
      ]);
    } finally {
      for (const container of containers) container.kill();
    }
  },
);
