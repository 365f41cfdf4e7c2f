const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { cliCommand, run, start } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const LIST = cliCommand(['stat', '--quiet', '-n', 'ls', '-l', '/proc/self/fd/']);

needs('bash').test("a workload gets what we were started with, and not a preloaded module's file", () => {
  const cwd = scratch({ 'preload.js': "require('node:fs').openSync('private', 'w');" });
  const env = { NODE_OPTIONS: `--require ${join(cwd, 'preload.js')}` };
  const given = [3, 15, 16, 17, 40];
  const line = `exec "$@" ${given.map((fd) => `${fd}>given`).join(' ')}`;
  const { stdout } = run(['bash', '-c', line, 'bash', ...LIST], { cwd, env });
  const passed = [...stdout.matchAll(/(\d+) -> .*\/given$/gm)].map(([, fd]) => Number(fd));
  expect(passed.sort((a, b) => a - b)).toEqual(given);
  expect(stdout).not.toContain('private');
});

test('the channel to a parent that forked us stays ours', async () => {
  const { stdout } = await start(LIST, { stdio: ['ignore', 'pipe', 'ignore', 'ipc', 'pipe'] }).done;
  expect(stdout).toMatch(/ 4 -> socket/);
  expect(stdout).not.toMatch(/ 3 -> socket/);
});
