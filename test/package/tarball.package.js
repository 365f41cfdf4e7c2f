const { readFileSync, statSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');
const { expectCounting, newProject, succeed, TARBALL } = require('./project');

const COUNT = `stat({ command: ['/bin/true'], events: ['page-faults'] })
  .then((run) => console.log(run.counts['page-faults']?.value));`;

const TYPED = `import { stat, PerfError } from 'perf-node';
import 'perf-node/register';
import { bench, review } from 'perf-node/bench';
import { createMeter } from 'perf-node/service';
export const gated = async (): Promise<boolean> => review([await bench('one', () => 1)]).passed;
export const metered = async (): Promise<number> => (await createMeter().run(async () => 1)).result;
export const code = (error: PerfError): string => error.code;
void ${COUNT}
// @ts-expect-error -- passes only if the types are real
void stat({ command: 1 });`;

const PROGRAMS = {
  'import.mjs': `import { stat } from 'perf-node'; ${COUNT}`,
  'require.cjs': `const { stat } = require('perf-node'); ${COUNT}`,
  'names.mjs': `import * as imported from 'perf-node';
    import { createRequire } from 'node:module';
    const required = createRequire(import.meta.url)('perf-node');
    console.log(JSON.stringify(Object.keys(required).filter((name) => imported[name] !== required[name])));`,
  'service.mjs': `import { startProfiler } from 'perf-node/service';
    const { state, delivered } = await startProfiler({ onProfile() {} }).stop();
    console.log(state, delivered);`,
  'bench.mjs': `import { bench, review } from 'perf-node/bench';
    console.log(review([await bench('one', () => 1, { samples: 6, warmupMs: 0 })]).results[0].name);`,
  'typed.mts': TYPED,
  'typed.cts': TYPED,
};

const E_MACHINE_AT = 18;

const which = (program) => succeed(['sh', '-c', 'command -v "$0"', program], {}).stdout.trim();

/** An environment whose PATH has the given Node, npm and a shell, and so no compiler. */
function withoutCompiler(node) {
  const PATH = scratch();
  for (const [name, path] of Object.entries({ node, npm: which('npm'), sh: which('sh') })) {
    symlinkSync(path, join(PATH, name));
  }
  return { PATH };
}

let project;

function install() {
  const cwd = newProject(PROGRAMS);
  succeed(['npm', 'install', '--prefer-offline', TARBALL], { cwd, env: withoutCompiler(process.execPath) });
  return cwd;
}

beforeAll(() => {
  project = install();
});

test('holds both prebuilds and nothing of the workshop', () => {
  const files = succeed(['tar', '-tf', TARBALL], {}).stdout.split('\n');
  expect(files.filter((file) => file.endsWith('.node')).sort()).toEqual([
    'package/prebuilds/linux-arm64/perf-node.glibc.node',
    'package/prebuilds/linux-x64/perf-node.glibc.node',
  ]);
  expect(files.filter((file) => /^package\/(src|test|scripts|build)\//.test(file))).toEqual([]);
});

test("packing leaves the checkout's manifest with the script that an install from git needs", () => {
  expect(JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8')).scripts.prepare).toBeDefined();
});

test('is under 8 MB', () => expect(statSync(TARBALL).size).toBeLessThan(8e6));

test.each(['x64', 'arm64'])('carries libraries for %s, each with its licence and the place of its source', (arch) => {
  const read = (path) => readFileSync(join(project, 'node_modules/perf-node/prebuilds', path), 'latin1');
  for (const [name, soname, source] of [
    ['libdw1', 'libdw.so.1', 'elfutils'],
    ['libelf1', 'libelf.so.1', 'elfutils'],
    ['libzstd1', 'libzstd.so.1', 'libzstd'],
    ['zlib1g', 'libz.so.1', 'zlib'],
    ['liblzma5', 'liblzma.so.5', 'xz-utils'],
    ['libbz2-1.0', 'libbz2.so.1.0', 'bzip2'],
  ]) {
    const machine = read(`linux-${arch}/lib/perf-node-${soname}`).charCodeAt(E_MACHINE_AT);
    expect(machine).toBe({ x64: 62, arm64: 183 }[arch]);
    expect(read(`licences/${name}.copyright`)).toMatch(/copyright/i);
    expect(read('licences/NOTICE')).toMatch(new RegExp(`^${name} \\S+ \\(\\w+\\): https://.*/${source}/\\d`, 'm'));
  }
  expect(read('licences/LGPL-3')).toContain('LESSER GENERAL PUBLIC LICENSE');
});

for (const { major, path, need } of NODES) {
  needs(need).describe(`Node ${major}, with no compiler`, () => {
    const node = (...args) => succeed([path, ...args], { cwd: project, env: withoutCompiler(path) }).stdout;

    test('the command counts', () => expectCounting(project, withoutCompiler(path)));

    test.each(['import.mjs', 'require.cjs'])('%s counts', (program) => {
      expect(Number(node(program))).toBeGreaterThan(0);
    });

    test('import gives all that require does', () => {
      expect(JSON.parse(node('names.mjs'))).toEqual([]);
    });

    test.each(['--import', '--require'])('%s perf-node/register', (flag) => {
      expect(node(flag, 'perf-node/register', '-p', '6 * 7')).toBe('42\n');
    });

    test('perf-node/service profiles without its optional peers', () => {
      expect(node('service.mjs')).toBe('closed 1\n');
    });

    test('perf-node/bench measures a function', () => {
      expect(node('bench.mjs')).toBe('one\n');
    });

    test('internal modules cannot be reached', () => {
      expect(() => node('-e', "require('perf-node/dist/native/addon')")).toThrow('ERR_PACKAGE_PATH_NOT_EXPORTED');
    });
  });
}

test('the types hold for import and for require', () => {
  const options = ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', '--types', 'node'];
  const tsc = [join(ROOT, 'node_modules', '.bin', 'tsc'), '--typeRoots', join(ROOT, 'node_modules', '@types')];
  expect(succeed([...tsc, ...options, 'typed.mts', 'typed.cts'], { cwd: project }).stdout).toBe('');
});

test('elsewhere than on Linux it installs and imports, and use gives a coded error', () => {
  const cwd = install();
  succeed(['rm', '-r', 'node_modules/perf-node/prebuilds'], { cwd });
  const script = `Object.defineProperty(process, 'platform', { value: 'darwin' });
    require('perf-node').stat({ command: ['/bin/true'] }).catch((error) => console.log(error.code));`;
  const { stdout } = succeed(['node', '-e', script], { cwd, env: withoutCompiler(process.execPath) });
  expect(stdout).toBe('ERR_UNSUPPORTED_PLATFORM\n');
});
