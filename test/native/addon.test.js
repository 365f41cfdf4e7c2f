const { cpSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

/** Uses the addon in a copy of the package that has `files` in place of a build. */
function useAddon(files, env) {
  const cwd = scratch({ 'package.json': '{ "name": "perf-node" }', ...files });
  for (const path of ['dist/native/addon.js', 'dist/base'])
    cpSync(join(ROOT, path), join(cwd, path), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(cwd, 'node_modules'));
  const script = `try { require('./dist/native/addon').nativeArea('any'); console.log('loaded'); }
    catch (error) { console.log(error.code, error.message, error.hint); }`;
  return run([process.execPath, '-e', script], { cwd, env: { PERF_NODE_PREBUILD: undefined, ...env } }).stdout;
}

const BROKEN_PREBUILD = { [`prebuilds/linux-${process.arch}/perf-node.glibc.node`]: 'x'.repeat(100) };

test('a missing addon is a coded error with the remedy', () => {
  expect(useAddon({})).toMatch(/^ERR_ADDON_MISSING .*No native build.*npm run compile --prefix \//);
});

test("a prebuild that cannot load gives the loader's reason", () => {
  expect(useAddon(BROKEN_PREBUILD)).toMatch(/^ERR_ADDON_MISSING .*perf-node.glibc.node: invalid ELF header/);
});

test('PERF_NODE_PREBUILD names another place', () => {
  expect(useAddon(BROKEN_PREBUILD, { PERF_NODE_PREBUILD: ROOT })).toBe('loaded\n');
});

// Node for musl is not among the test's tools, so a library of that loader's name is mapped into this one.
needs('gcc').test('on musl the error offers another image, the host, and a build from source', () => {
  const loader = join(scratch(), 'ld-musl-x86_64.so.1');
  run(['gcc', '-shared', '-o', loader, '-x', 'c', '/dev/null']);
  const LD_PRELOAD = `${process.env.LD_PRELOAD ?? ''} ${loader}`;
  // ASan otherwise ends a process in which another library comes before its own.
  const ASAN_OPTIONS = `${process.env.ASAN_OPTIONS ?? ''}:verify_asan_link_order=0`;
  expect(useAddon(BROKEN_PREBUILD, { LD_PRELOAD, ASAN_OPTIONS })).toMatch(
    /^ERR_ADDON_MISSING .*runs on musl.*node:24-slim.*from the host.*flame -p PID.*apk add.*npm run compile/,
  );
});
