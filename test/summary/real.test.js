const { join } = require('node:path');
const { summarize } = require('../..');
const { PLANTED } = require('../stalls/support');
const { needs } = require('../support/needs');
const { NODES, PLAIN_NODE } = require('../support/nodes');
const { cli, cliCommand, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const KINDS = join(__dirname, 'fixtures', 'kinds.js');

for (const { major, path, need } of NODES) {
  needs(need).test(
    `Node ${major}: each kind of work is told apart, and charged to the function that does it`,
    async () => {
      const { functions } = await summarize({
        // Node 26 may leave a whole scavenge to another thread, where no function of the program is on the stack.
        command: [path, KINDS, 'json', 'regexp', 'native', '--gc-global', 'gc'],
        stdio: 'ignore',
      });
      for (const kind of ['json', 'regexp', 'native', 'gc']) {
        const { percent, categories, lines } = functions.find(({ name }) => name.endsWith(kind));
        if (kind === 'json') expect(lines[0]).toMatchObject({ line: 11, text: expect.stringContaining('JSON.parse') });
        expect([kind, categories[kind] > percent * (kind === 'gc' ? 0.1 : 0.5)]).toEqual([kind, true]);
      }
    },
  );
}

test("the time of garbage collection agrees with V8's own account", () => {
  const command = [PLAIN_NODE, '--trace-gc', '--single-threaded-gc', '--no-incremental-marking', KINDS, 'gc'];
  const { stdout, stderr } = cli(['summary', '--json', ...command]);
  const pausesMs = [...stderr.matchAll(/([\d.]+) \/ [\d.]+ ms/g)].reduce((sum, [, ms]) => sum + Number(ms), 0);
  const { eventLoops, categories } = JSON.parse(stdout);
  // V8's pauses include time that we do not count: that spent waiting for a CPU, and in a kernel that is not sampled.
  const [, queuedMs, kernelMs] = /queued (\S+) kernel (\S+)/.exec(stderr);
  const leastMs = pausesMs - queuedMs - (categories.kernel === null ? kernelMs : 0);
  expect(eventLoops[0].gcMs).toBeGreaterThan(Math.max(50, 0.8 * leastMs));
  expect(eventLoops[0].gcMs).toBeLessThan(1.2 * pausesMs);
});

test("the command's output stays out of the summary, which names the stall", () => {
  const { stdout, stderr } = cli(['summary', PLAIN_NODE, PLANTED, 'idle=500', 'exec=1500']);
  expect(stdout.split('\n')[2]).toMatch(/^Event loop: \d+% busy; .* in exec \(.*planted\.js:\d+\)$/);
  expect(stdout).toMatch(/s blocked.*\n +in execSync, from exec /);
  expect([/^exec \d/m.test(stdout), /^exec \d/m.test(stderr), /PMU/.test(stdout + stderr)]).toEqual([
    false,
    true,
    false,
  ]);
});

test('--no-source leaves the text of lines out of a summary and of a page', () => {
  const cwd = scratch();
  cli(['record', '-N', '--call-graph', 'auto', PLAIN_NODE, KINDS, 'json'], { cwd });
  const quotes = (...args) =>
    cli([...args, '-i', 'perf.data', '-o', '-'], { cwd }).stdout.includes('JSON.stringify(items)');
  expect([quotes('summary'), quotes('flame')]).toEqual([true, true]);
  expect([quotes('summary', '--no-source'), quotes('flame', '--no-source')]).toEqual([false, false]);
});

needs('script').test('on a terminal, flame ends with the first three lines of the summary', () => {
  const cwd = scratch();
  const flame = cliCommand(['flame', '--keep', 'kept', '-N', PLAIN_NODE, KINDS, 'json']).join(' ');
  const shown = run(['script', '-qec', flame, '/dev/null'], { cwd, stdio: ['ignore', 'pipe', 'pipe'] }).stdout;
  expect(shown.trimEnd().split('\r\n').slice(-3)).toEqual(
    cli(['summary', '-i', 'kept'], { cwd }).stdout.split('\n', 3),
  );
});

test('the moments before the exec of a child are not taken for JavaScript that lacks names', async () => {
  const source = "(function spawner() { for (let i = 0; i < 50; i++) require('node:child_process').execSync(':'); })()";
  // With much of its code compiled, each child has generated code on its stack.
  const command = [PLAIN_NODE, '--always-sparkplug', join(scratch({ 'app.js': source }), 'app.js')];
  const { functions, warnings } = await summarize({ command, stdio: 'ignore' });
  expect(functions.map(({ name }) => name)).toContain('spawner');
  expect(warnings.join('\n')).not.toContain('For Node, record with');
});
