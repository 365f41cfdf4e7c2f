const { existsSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { compare } = require('../../dist/bench');
const { Workload } = require('../../dist/system/workload');
const { needs } = require('../support/needs');
const { cli, cliCommand, run, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const QUICK = { runs: 6, warmup: 0, events: 'page-faults' };

needs('gcc').test("peak memory is the command's own, or that of its child", async () => {
  const touch = compile(join(__dirname, 'fixtures', 'touch.c'));
  const results = await compare([`${touch} 0`, `${touch} 10; true`], QUICK);
  const [tiny, child] = results.map(({ metrics }) => metrics['peak-memory'].median.value / 2 ** 20);
  const workload = await Workload.hold({ command: [touch, '200'], measuresPeak: true });
  await workload.start();
  const large = (await workload.exited).peakBytes / 2 ** 20;
  expect(tiny).toBeGreaterThan(0.1);
  expect(tiny).toBeLessThan(4);
  expect(Math.abs(large - tiny - 200)).toBeLessThan(2);
  expect(Math.abs(child - tiny - 10)).toBeLessThan(2);
});

test('commands take turns, after a warm-up that is not measured', async () => {
  const cwd = scratch();
  const results = await compare(['printf a >>log', 'printf $B >>log'], { ...QUICK, warmup: 1, cwd, env: { B: 'b' } });
  expect(readFileSync(join(cwd, 'log'), 'utf8')).toBe('abbaabbaabbaab');
  expect(results[1].metrics['wall-time'].samples).toHaveLength(6);
});

test('a command that fails or cannot run is an error', async () => {
  await expect(compare(['false'], QUICK)).rejects.toThrow("'false' exited with status 1");
  const [{ warnings }] = await compare(['false'], { ...QUICK, ignoreFailure: true });
  expect(warnings).toEqual(['it exited with status 1']);
  const script = join(scratch({ script: '#!/absent\n' }), 'script');
  run(['chmod', '+x', script]);
  await expect(compare([script], QUICK)).rejects.toThrow('its interpreter is missing');
});

test('the command line saves, exports and gates', () => {
  const cwd = scratch();
  const go = (...args) => cli(['compare', '-r6', '-w0', '-n', 'job', ...args], { cwd });
  const first = go('--save=base', '--markdown=out.md', '--json=-', 'true', 'true');
  expect([first.status, first.stderr]).toEqual([0, '']);
  expect(JSON.parse(first.stdout).changes).toContainEqual(
    expect.objectContaining({ name: 'true', metric: 'wall-time' }),
  );
  expect(readFileSync(join(cwd, 'out.md'), 'utf8')).toMatch(/^\| peak-memory \| [\d.]+ [KM]iB/m);
  const second = go('--baseline=base', '--fail-above=peak-memory=100%', 'dd if=/dev/zero of=/dev/null bs=8M count=1');
  expect([second.status, second.stdout]).toEqual([1, expect.stringMatching(/^FAILED: peak-memory of 'job': \+\d+/m)]);
});

needs('script').test('a terminal gets a progress bar', () => {
  const line = cliCommand(['compare', '-r6', '-w0', 'true'])
    .map((word) => `'${word}'`)
    .join(' ');
  expect(run(['script', '-qec', line, '/dev/null'], { env: { TERM: 'xterm' } }).stdout).toMatch(
    /\[#{15}-{15}\] 3\/6 runs/,
  );
});

test('a signal ends the command, and nothing is saved', async () => {
  const cwd = scratch();
  const child = start(cliCommand(['compare', '--save=base', ': >up; exec sleep 100']), { cwd });
  await until(() => existsSync(join(cwd, 'up')));
  child.kill('SIGTERM');
  expect([(await child.done).signal, existsSync(join(cwd, 'base'))]).toEqual(['SIGTERM', false]);
});

test.each([
  ['--save=-', 'takes a file'],
  ['--save=base --json=./base', 'of their own'],
  ['--baseline=base --markdown=base', 'of their own'],
])('%s is refused, as it would leave no baseline', (words, message) => {
  expect(cli(['compare', ...words.split(' '), 'true'], { cwd: scratch() }).stderr).toContain(message);
});
