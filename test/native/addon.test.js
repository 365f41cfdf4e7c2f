const { cpSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

/** Uses the addon in a copy of the package that has `files` in place of a build. */
function useAddon(files, env) {
  const cwd = scratch({ 'package.json': '{ "name": "perf-node" }', ...files });
  for (const file of ['dist/native/addon.js', 'dist/base/errors.js']) cpSync(join(ROOT, file), join(cwd, file));
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const script = `try { require('./dist/native/addon').nativeArea('any'); console.log('loaded'); }
    catch (error) { console.log(error.code, error.message, error.hint); }`;
  return run([process.execPath, '-e', script], { cwd, env: { PERF_NODE_PREBUILD: undefined, ...env } }).stdout;
}

const BROKEN_PREBUILD = { [`prebuilds/linux-${process.arch}/perf-node.glibc.node`]: 'x'.repeat(100) };

test('a missing addon is a coded error with the remedy', () => {
  expect(useAddon({})).toMatch(/^ERR_ADDON_MISSING .*No native build.*npm rebuild perf-node/);
});

test("a prebuild that cannot load gives the loader's reason", () => {
  expect(useAddon(BROKEN_PREBUILD)).toMatch(/^ERR_ADDON_MISSING .*perf-node.glibc.node: invalid ELF header/);
});

test('PERF_NODE_PREBUILD names another place', () => {
  expect(useAddon(BROKEN_PREBUILD, { PERF_NODE_PREBUILD: ROOT })).toBe('loaded\n');
});
