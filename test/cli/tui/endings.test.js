const { readdirSync, readFileSync, readlinkSync } = require('node:fs');
const { constants } = require('node:os');
const { join } = require('node:path');
const { statFields } = require('../../../dist/system/threads');
const { invent } = require('../../profile/invent');
const { needs } = require('../../support/needs');
const { CLI, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { quoted } = require('../terminal');
const { Tmux } = require('./tmux');

const { args } = invent([{ stack: 'main;one', times: 2 }, { stack: 'main;two' }]);

const stateOf = (pid) => statFields(pid)?.[0] ?? 'Z';

async function browse(nodeFlags = []) {
  const tmux = new Tmux();
  await tmux.type(quoted([process.execPath, ...nodeFlags, CLI, 'report', ...args]));
  await tmux.shows('q: quit');
  expect(tmux.isRestored).toBe(false);
  return [tmux, tmux.pid];
}

needs('tmux', 'bash').describe('the terminal is restored after', () => {
  test.each([
    ['C-c', 0],
    ['/ C-c', 0],
    ['C-\\', 128 + constants.signals.SIGQUIT],
  ])('the keys %s', async (keys, status) => {
    const [tmux] = await browse();
    tmux.press(keys);
    expect([await tmux.status(), tmux.isRestored]).toEqual([status, true]);
  });

  // A shell puts the modes back by itself after a death by signal, so these run below one that does not.
  test.each(['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'])('%s', async (signal) => {
    const tmux = new Tmux();
    const line = `sh -c 'echo $$ >pid; exec "$@"' sh "$@"; exit $?`;
    await tmux.type(quoted(['sh', '-c', line, 'sh', process.execPath, CLI, 'report', ...args]));
    await tmux.shows('q: quit');
    process.kill(Number(readFileSync(join(tmux.folder, 'pid'))), signal);
    expect([await tmux.status(), tmux.isRestored]).toEqual([128 + constants.signals[signal], true]);
  });

  test('an uncaught exception, which can then be read', async () => {
    const folder = scratch({ 'fault.js': "process.on('SIGURG', () => { throw new Error('a fault of ours'); });" });
    const [tmux, pid] = await browse(['-r', join(folder, 'fault.js')]);
    process.kill(pid, 'SIGURG');
    expect([await tmux.status(), tmux.isRestored]).toEqual([1, true]);
    await tmux.shows('Error: a fault of ours');
  });

  test('Ctrl-Z or SIGTSTP, and is taken again by fg, at its new size', async () => {
    const [tmux, pid] = await browse();
    for (const [rows, stop] of [
      [20, () => tmux.press('C-z')],
      [30, () => process.kill(pid, 'SIGTSTP')],
    ]) {
      stop();
      expect([await tmux.status(), tmux.isRestored]).toEqual([128 + constants.signals.SIGTSTP, true]);
      tmux.resize(80, rows);
      await tmux.type('bg');
      await tmux.status();
      await until(() => stateOf(pid) === 'T');
      expect(tmux.isRestored).toBe(true);
      await tmux.type('fg');
      await tmux.shows((lines) => lines.length === rows && lines.at(-1).includes('q: quit'));
    }
    await tmux.press('?', 'Keys');
    const links = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
    expect(links.filter((link) => link === '/dev/tty')).toHaveLength(1);
    tmux.press('C-z');
    await tmux.type('kill %1');
    await until(() => stateOf(pid) === 'Z');
    expect(tmux.isRestored).toBe(true);
  });

  test('nothing, when it is gone: the process just ends', async () => {
    const [tmux, pid] = await browse();
    tmux.close();
    expect(await until(() => stateOf(pid) === 'Z')).toBe(true);
  });
});
