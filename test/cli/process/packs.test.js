const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { CLI, cli, ROOT, run } = require('../../support/run');
const { scratch } = require('../../support/scratch');

test('a module that is loaded on demand shares the classes of the pack', () => {
  // `stat report` is not in the pack, and its error is printed as one only if PerfError is the same class.
  const { status, stderr } = cli(['stat', 'report', '-i', join(scratch(), 'absent.data')]);
  expect(stderr).toMatch(/^perf-node: cannot .*absent\.data.*\n$/);
  expect(status).toBe(1);
});

test.each([[[]], [['-M', 'OS']]])("stat %j loads only the package's bin and addon through Node's loader", (options) => {
  // What a pack hands to the loader has no `paths`.
  const preload =
    "process.on('exit', () => Object.values(require.cache).forEach((m) => m.paths && console.log(m.filename)));";
  const folder = scratch({ 'preload.js': preload });
  const line = [process.execPath, '-r', join(folder, 'preload.js'), CLI, 'stat', ...options, '--', 'true'];
  const { stdout } = run(line, { env: { PERF_CONFIG: '/dev/null' } });
  expect(stdout.split('\n').filter((file) => file.startsWith(join(ROOT, 'dist')))).toEqual([CLI]);
});

test('modules that a preload has run are the ones that the command uses', () => {
  const output = JSON.stringify(require.resolve('../../../dist/cli/io/output'));
  const preload = `require(${output}).redirectOutput({ print() {}, say: (text) => console.log('caught', text) });`;
  const folder = scratch({ 'preload.js': preload });
  const { stdout } = run([process.execPath, '-r', join(folder, 'preload.js'), CLI, 'stat', '--no-such-option']);
  expect(stdout).toMatch(/^caught perf-node: .*no-such-option/);
});

test('a pack holds no path of the machine that built it', () => {
  expect(readFileSync(join(ROOT, 'dist', 'cli', 'stat.pack.js'), 'utf8')).not.toContain(ROOT);
});
