const {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} = require('node:fs');
const { join } = require('node:path');
const { BuildIdCache } = require('../..');
const { cacheBinary } = require('../../dist/symbols/cache-store');
const { fileBuildId, kernelBuildId } = require('../../dist/system/build-id');
const { needs } = require('../support/needs');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');
const { FAULTS, ISOLATED, recorded, succeeded, tool, touch } = require('./recordings');

const withPerf = needs('perf', 'gcc');

/** Both tools, with one home folder and so one cache. */
function user(config = '') {
  const HOME = scratch({ config });
  const env = { ...ISOLATED, HOME, PERF_CONFIG: join(HOME, 'config') };
  const ours = (...args) => succeeded(cli(args, { env, cwd: HOME }));
  const theirs = (...args) => succeeded(perf(args, { env, cwd: HOME }));
  return { HOME, env, ours, theirs };
}

withPerf.each(['ours', 'theirs'])('what %s records stays nameable by both once the binary is gone', (recorder) => {
  const tools = user();
  const program = touch();
  tools[recorder]('record', '-q', ...FAULTS, program);
  const entry = `${fileBuildId(program)} ${program}\n`;
  const both = [tools.ours, tools.theirs];
  for (const run of both) expect(run('buildid-cache', '--list')).toContain(entry);
  rmSync(program);
  for (const run of both) expect(run('script')).toContain(' leaf+0x');
});

needs('perf', 'root').test("the kernel's symbols are cached, and read from there", () => {
  const { HOME, ours, theirs } = user();
  ours('record', '-q', '-e', 'cpu-clock:k', '-F', '5000', '-g', 'dd', 'if=/dev/zero', 'of=/dev/null', 'count=100000');
  expect(theirs('buildid-cache', '--list')).toContain(`${kernelBuildId()} [kernel.kallsyms]\n`);
  tool('sed', '-i', 's/ vfs_read$/ cached_read/', join(HOME, '.debug/[kernel.kallsyms]', kernelBuildId(), 'kallsyms'));
  expect(ours('script')).toContain(' cached_read+0x');
});

needs('gcc').test('record.build-id, buildid.dir and -N say whether and where', () => {
  const program = touch();
  const elsewhere = scratch();
  const cached = (config, ...options) => {
    const { HOME, ours } = user(config);
    ours('record', '-q', ...FAULTS, ...options, program);
    return existsSync(join(HOME, '.debug'));
  };
  expect([
    cached(''),
    cached('', '-N'),
    cached('[record]\nbuild-id = no-cache'),
    cached('[buildid]\ndir = /dev/null'),
  ]).toEqual([true, false, false, false]);

  const { ours } = user(`[buildid]\ndir = ${elsewhere}`);
  ours('record', '-q', ...FAULTS, program);
  rmSync(program);
  expect(readdirSync(elsewhere)).toContain('.build-id');
  expect(ours('script')).toContain(' leaf+0x');
});

needs('gcc').test('a cache that cannot be written costs a warning, not the recording', () => {
  const { HOME, env, ours } = user();
  writeFileSync(join(HOME, '.debug'), '');
  const { status, stderr } = cli(['record', ...FAULTS, touch()], { env, cwd: HOME });
  expect({ status, stderr }).toEqual({ status: 0, stderr: expect.stringContaining('to the build-id cache') });
  expect(ours('script')).toContain(' leaf+0x');
});

withPerf.test('add, update, remove, purge and missing', () => {
  const { HOME, env, ours, theirs } = user();
  const [first, second] = [touch(), touch('-DLEAF=other')];
  const line = (path) => `${fileBuildId(path)} ${path}\n`;
  const file = recorded([first]);
  expect(ours('buildid-cache', '-M', file)).toContain(line(first));

  expect(ours('buildid-cache', '-a', `${first},${second}`, '-l')).toBe([line(first), line(second)].sort().join(''));
  expect(ours('buildid-cache', '-M', file)).not.toContain(first);
  expect(ours('buildid-cache', '-r', second, '-l')).toBe(line(first));

  tool('strip', first);
  ours('buildid-cache', '-u', first);
  expect(statSync(join(HOME, '.debug', first, fileBuildId(first), 'elf')).size).toBe(statSync(first).size);

  tool('cp', second, first);
  theirs('buildid-cache', '-a', first);
  expect(ours('buildid-cache', '-l').split(first)).toHaveLength(3);
  rmSync(first);
  expect(ours('buildid-cache', '-p', first, '-l')).toBe('');

  expect(ours('buildid-cache', '-a', file, '-l')).toMatch(/\/ld-/);
  ours('buildid-cache', '-P');
  expect(theirs('buildid-cache', '-l')).toBe('');
  expect(cli(['buildid-cache', '-a', __filename], { env }).stderr).toContain(
    'is not a readable ELF file with a build id',
  );
  expect(cli(['buildid-cache'], { env }).status).toBe(129);
});

needs('gcc').test('a copy is private, executable and never set-user-id, and stays inside the cache', async () => {
  const directory = join(scratch(), 'cache');
  const source = touch();
  chmodSync(source, 0o6755);
  const buildId = fileBuildId(source);
  expect(await cacheBinary(directory, { path: '/../../escape (deleted)', source, buildId })).toBe(true);
  expect(statSync(join(directory, 'escape', buildId, 'elf')).mode & 0o7777).toBe(0o700);
  expect(await cacheBinary(directory, { path: source, buildId: 'ab'.repeat(20) })).toBe(false);
});

test('purging follows no link out of the cache', async () => {
  const folder = scratch({ 'outside/abcd/precious': '' });
  mkdirSync(join(folder, 'cache/.build-id/ab'), { recursive: true });
  symlinkSync('../../../outside/abcd', join(folder, 'cache/.build-id/ab/cd'));
  expect(await new BuildIdCache({ directory: join(folder, 'cache') }).purgeAll()).toEqual([]);
  expect(existsSync(join(folder, 'outside/abcd/precious'))).toBe(true);
});
