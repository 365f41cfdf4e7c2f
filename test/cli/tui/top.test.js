const { setTimeout } = require('node:timers/promises');
const { FAULT_ARGS, pages, REGISTER, script } = require('../../live/targets');
const { configured, rows } = require('../../profile/command');
const { needs } = require('../../support/needs');
const { cli, cliCommand, start, until } = require('../../support/run');
const { quoted } = require('../terminal');
const { Tmux } = require('./tmux');

const SPIN_PAUSE_MS = 400;

const topOf = ({ pid }, line = '') => ['top', '-p', `${pid}`, '-d', '0.1', ...line.split(' ').filter(Boolean)];
const faultsOf = (target, line) => [...topOf(target, line), ...FAULT_ARGS];

/** Starts top with text output, and waits for its first table. */
async function printing(args, env) {
  const child = start(cliCommand(args), { env });
  await until(() => child.output.stdout.includes('# Samples'));
  return child;
}

const lastTable = ({ stdout }) => stdout.slice(stdout.lastIndexOf('# Total Lost'));

needs('tmux', 'bash', 'gcc').describe('top on a terminal', () => {
  test('follows the work, pauses, annotates, and prints its last table when the target ends', async () => {
    const target = await pages();
    const tmux = new Tmux({ rows: 40 });
    await tmux.start(faultsOf(target, '-g -s symbol --no-children -n -d 0.4'), 'No samples yet.');
    // Far apart, so that the first stays ahead however much it fades before the second.
    await target.tell('first 3000');
    await target.tell('second 100');
    await tmux.press('f', 'paused');
    await tmux.shows(/first\n.*second/);
    await tmux.press('Down +', /second\n.*% main/);
    await tmux.press('a', 'pages[at] = 2;');
    await tmux.selects(/^ *100.00 .* (mov|str)/);
    await tmux.press('q f', (lines) => !lines[0].includes('paused') && lines[0].startsWith('Samples'));

    await tmux.press('z', 'latest interval');
    await tmux.shows('No samples yet.');
    await tmux.press('z', (lines) => !lines[0].includes('latest interval'));
    await target.tell('second 700');
    await target.end();
    expect([await tmux.status(), tmux.isRestored]).toEqual([0, true]);
    await tmux.shows(/second\n[^]*the target has ended; 38\d\d samples, 0 lost/);
  });

  test('names JavaScript, whether or not the process was prepared', async () => {
    const tmux = new Tmux();
    for (const flags of [REGISTER, []]) {
      const target = await script(flags);
      await tmux.start(topOf(target, '-K'));
      // It spins again only in case its samples faded unseen.
      const isShown = () => tmux.lines().join(' ').includes('JS:spin made.js');
      await until(async () => isShown() || ((await target.tell('spin')) && setTimeout(SPIN_PAUSE_MS, false)));
      tmux.press('q');
      expect([await tmux.status(), tmux.isRestored]).toEqual([0, true]);
    }
  });

  test('prints text when tui.top is off', async () => {
    const tmux = new Tmux({ env: configured({ 'tui.top': false }) });
    await tmux.type(quoted(cliCommand(faultsOf(await pages(), '-d 3600'))));
    await tmux.shows('# Total Lost Samples: 0');
    tmux.press('C-c');
    expect(await tmux.status()).toBe(130);
  });
});

needs('gcc').describe('top in a pipe', () => {
  async function tableOf(line, env) {
    const target = await pages();
    const child = await printing([...faultsOf(target, line), '-d', '3600'], env);
    for (const work of ['first 300', 'second 100']) await target.tell(work);
    child.kill('SIGINT');
    const result = await child.done;
    expect(result).toMatchObject({ signal: 'SIGINT', stderr: expect.stringContaining('400 samples, 0 lost') });
    return rows(lastTable(result));
  }

  test.each([
    ['-n', {}, ['75.00% 300 pages pages [.] first', '25.00% 100 pages pages [.] second']],
    ['-E 1 -s symbol', { 'report.percent-limit': 90 }, ['75.00% [.] first']],
    ['--children --symbols main --call-graph none -s symbol', {}, ['100.00% 0.00% [.] main']],
    [
      '--call-graph fp,2,folded,count -s dso',
      { 'top.children': false },
      ['100.00% pages', '300 first;main', '100 second;main'],
    ],
    [
      '--call-graph folded --no-children -E 1 -s dso',
      { 'top.call-graph': 'fp,1' },
      ['100.00% pages', '75.00% first', '25.00% second'],
    ],
  ])('%s with %o', async (line, variables, expected) => {
    expect(await tableOf(line, configured(variables))).toEqual(expected);
  });

  test('reports what a full ring lost', async () => {
    const target = await pages();
    const child = await printing(faultsOf(target, '-m 1'));
    child.kill('SIGSTOP');
    await target.tell('first 5000');
    child.kill('SIGCONT');
    // The kernel tells of a loss with the next sample that fits.
    await until(async () => (await target.tell('second 1')) && /Lost Samples: [1-9]/.test(child.output.stdout));
    await target.end();
    const { status, stderr } = await child.done;
    const [, taken, lost] = /has ended; (\d+) samples, (\d+) lost/.exec(stderr).map(Number);
    expect([status, taken + lost > 5000, lost > 0]).toEqual([0, true, true]);
    expect(stderr).toMatch(/were lost; .* larger -m/);
  });

  test('ends quietly when its reader has gone', async () => {
    const child = await printing(faultsOf(await pages()));
    child.stdout.destroy();
    expect(await child.done).toMatchObject({ status: 0, stderr: '' });
  });
});

needs('root', 'gcc').test('top samples all CPUs unless it is given a target', async () => {
  const target = await pages();
  const child = await printing([
    'top',
    '-d',
    '0.1',
    '-e',
    'page-faults:u',
    '-c',
    '50',
    '-s',
    'pid,symbol',
    '--symbols',
    'second',
  ]);
  await target.tell('second 500');
  await until(() => child.output.stdout.includes(`${target.pid}:pages`));
  child.kill();
  expect(await child.done).toMatchObject({ signal: 'SIGTERM', stdout: expect.not.stringContaining('dummy') });
});

test.each([
  ['-d soon', "--delay takes a number of seconds, not 'soon'"],
  ['-d 0', 'from 0.1 s to an hour'],
  ['-s time', 'neither the key time nor the key trace'],
  ['-K -U', 'nothing to show'],
  ['--call-graph fp,sideways', "does not take 'sideways'"],
  ['--tui -E 3', '--tui and --entries exclude each other'],
  ['-a -p 1', 'excludes -p and -t'],
])('top %s is refused', (line, message) => {
  expect(cli(['top', ...line.split(' ')])).toMatchObject({ status: 129, stderr: expect.stringContaining(message) });
});
