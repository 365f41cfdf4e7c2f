const { utimesSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { transformSync } = require('esbuild');
const { JitFunctions } = require('../../dist/javascript/functions');
const { inRootOf } = require('../../dist/javascript/locations');
const { SourceMaps } = require('../../dist/javascript/source-maps');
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
  const maps = new SourceMaps({
    candidates: (path) => [path],
    lastSeen: () => lastSeen,
    warn: (m) => warnings.push(m),
  });
  return { folder, warnings, found: maps.original({ file: join(folder, 'dist/work.js'), ...position }, 1) };
}

const withMap = ({ code, map }) => ({
  'dist/work.js': `${code}//# sourceMappingURL=work.js.map\n`,
  'dist/work.js.map': map,
});

test('a map beside the script gives the TypeScript position', () => {
  const { folder, found } = lookUp(withMap(compiled()));
  expect(found).toMatchObject({ file: join(folder, 'src/my work.ts'), line: 4 });
});

test('so does a long map inside the script', () => {
  const { code } = compiled({ sourcemap: 'inline' }, `${SOURCE}// ${'padding '.repeat(5000)}`);
  expect(lookUp({ 'dist/work.js': code }).found).toMatchObject({ line: 4 });
});

test('sourceRoot applies, and a URL stays as it is', () => {
  const { folder, found } = lookUp(withMap(compiled({ sourceRoot: 'lib', sourcefile: 'a.ts' })));
  expect(found.file).toBe(join(folder, 'dist/lib/a.ts'));
  expect(lookUp(withMap(compiled({ sourcefile: 'webpack://app/./a.ts' }))).found.file).toBe('webpack://app/./a.ts');
});

test('a line that the map does not cover keeps its generated position', () => {
  expect(lookUp(withMap(compiled()), { line: 4, column: 1 }).found).toBeUndefined();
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
      const maps = new SourceMaps({ candidates: (path, pid) => [inRootOf(pid, path)], lastSeen: () => Infinity });
      const functions = new JitFunctions(true, maps);
      const symbol = `JS:~work ${app}/dist/work.js:${FUNCTION.line}:${FUNCTION.column}`;
      expect(containers.map(({ pid }) => functions.intern(symbol, pid).fn.file)).toEqual(['/one.ts', '/two.ts']);
    } finally {
      for (const container of containers) container.kill();
    }
  },
);
