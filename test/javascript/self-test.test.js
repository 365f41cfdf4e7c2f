// A Node that the table of versions does not list. The newest is hidden from it, and stands in for one.
const { readdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { named, namesIn, project, record, samplesOf } = require('../record/js/support');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { CLI, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const { path, need } = NODES.at(-1);
const APP = `const inner = (x) => 7 / (3 + 7 / x);
  function outer(n) { let s = 1.5; while (n--) s = inner(s); return s; }
  %NeverOptimizeFunction(burn), %PrepareFunctionForOptimization(inner), %PrepareFunctionForOptimization(outer);
  outer(9), outer(9), %OptimizeFunctionOnNextCall(outer), outer(9), burn(80, outer), setTimeout(() => {}, 400);`;

needs(need).describe('an unknown V8', () => {
  const unknown = (more) => ({
    PERF_NODE_V8_UNLISTED: run([path, '-p', 'process.versions.v8.match(/\\d+\\.\\d+/)[0]']).stdout.trim(),
    XDG_CACHE_HOME: scratch(),
    ...more,
  });
  const row = (env) => JSON.parse(run([path, CLI, 'doctor', '--json'], { env }).stdout).capabilities.javascriptNames;
  const recordWith = (env, source) =>
    record([path, '--allow-natives-syntax', 'app.js'], project(APP), { env, flags: [`--js-names=${source}`] });

  test('is granted everything by its self-test, which is kept by build id', async () => {
    const env = unknown();
    for (const source of ['preload', 'outside']) {
      const { data, stderr } = recordWith(env, source);
      const frames = (await samplesOf(data)).flatMap(({ stack }) => stack);
      expect(frames).toContainEqual(expect.objectContaining({ name: named('inner'), inlined: true }));
      expect(frames).toContainEqual(expect.objectContaining({ name: named('outer'), line: 3, column: 52 }));
      expect(stderr).not.toContain('self-test');
    }
    expect(row(env)).toEqual({ available: true });

    const folder = join(env.XDG_CACHE_HOME, 'perf-node');
    const kept = join(
      folder,
      readdirSync(folder).find((name) => /^v8-[\da-f]{16,}\.json$/.test(name)),
    );
    const verdict = JSON.parse(readFileSync(kept, 'utf8'));
    expect(Object.keys(verdict)).toEqual(['version', 'testedWith', 'names', 'layout', 'encoding', 'inlining', 'lines']);
    writeFileSync(kept, JSON.stringify({ ...verdict, lines: false }));
    expect(row(env).reason).toMatch(/failed its self-test: lines$/);
  });

  test('keeps its names with a wrong decoder, and loses what that would get wrong', async () => {
    const env = unknown({ PERF_NODE_V8_ENCODING: '0' });
    const { data, stderr } = recordWith(env, 'auto');
    expect(stderr).toContain('failed its self-test: inlined functions, lines');
    expect(await namesIn(data)).toContainEqual(named('outer'));
    const own = (await samplesOf(data)).flatMap(({ stack }) => stack).filter(({ kind, line }) => kind === 'js' && line);
    expect(own.filter(({ name, line, column, inlined }) => inlined || !name.endsWith(`:${line}:${column}`))).toEqual(
      [],
    );
    expect(row(env)).toMatchObject({ available: false, code: 'ERR_NOT_SUPPORTED' });
  });
});
