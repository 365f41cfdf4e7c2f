const { existsSync, readdirSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');
const { expectCounting, newProject, succeed } = require('./project');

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

const which = (program) => succeed(['sh', '-c', 'command -v "$0"', program], {}).stdout.trim();

/** An environment whose PATH has the given Node, npm and a shell, and so no compiler. */
function withoutCompiler(node) {
  const PATH = scratch();
  for (const [name, path] of Object.entries({ node, npm: which('npm'), sh: which('sh') })) {
    symlinkSync(path, join(PATH, name));
  }
  return { PATH };
}

let tarball;
let project;

function install(...flags) {
  const cwd = newProject(PROGRAMS);
  succeed(['npm', 'install', '--prefer-offline', ...flags, tarball], { cwd, env: withoutCompiler(process.execPath) });
  return cwd;
}

beforeAll(() => {
  const folder = scratch();
  succeed(['npm', 'pack', '--pack-destination', folder], { cwd: ROOT });
  tarball = join(folder, readdirSync(folder)[0]);
  project = install('--ignore-scripts');
});

test('holds both prebuilds and nothing of the workshop', () => {
  const files = succeed(['tar', '-tf', tarball], {}).stdout.split('\n');
  expect(files.filter((file) => file.endsWith('.node')).sort()).toEqual([
    'package/prebuilds/linux-arm64/perf-node.glibc.node',
    'package/prebuilds/linux-x64/perf-node.glibc.node',
  ]);
  expect(files.filter((file) => /^package\/(src|test|scripts|build)\//.test(file))).toEqual([]);
});

test('the install script compiles nothing when a prebuild loads', () => {
  const installed = install();
  expect(existsSync(join(installed, 'node_modules', 'perf-node', 'build'))).toBe(false);
  expectCounting(installed);
});

for (const { major, path, need } of NODES) {
  needs(need).describe(`Node ${major}, with --ignore-scripts and no compiler`, () => {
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
  const cwd = install('--ignore-scripts');
  succeed(['rm', '-r', 'node_modules/perf-node/prebuilds'], { cwd });
  const script = `Object.defineProperty(process, 'platform', { value: 'darwin' });
    require('./node_modules/perf-node/native/install.js');
    require('perf-node').stat({ command: ['/bin/true'] }).catch((error) => console.log(error.code));`;
  const { stdout } = succeed(['node', '-e', script], { cwd, env: withoutCompiler(process.execPath) });
  expect(stdout).toBe('ERR_UNSUPPORTED_PLATFORM\n');
});
