const { existsSync } = require('node:fs');
const { join } = require('node:path');
const { configured } = require('../../profile/command');
const { invent } = require('../../profile/invent');
const { needs } = require('../../support/needs');
const { Tmux } = require('./tmux');

const ODD_NAME = 'JS:$(touch made)';
const at = (ms, stack) => ({ stack, time: 2e9 + ms * 1e6 });
const { args, folder } = invent([
  at(0, 'early'),
  at(8, 'before'),
  { ...at(10, ODD_NAME), period: 9000 },
  at(12, 'after'),
  at(15, 'late'),
]);

async function browse(variables) {
  const tmux = new Tmux({ columns: 160, env: configured(variables) });
  await tmux.start(['report', ...args, '--symfs', folder, '--no-children', '-s', 'symbol']);
  return tmux;
}

needs('tmux', 'bash').describe("report's browser", () => {
  test('runs a script only when it is chosen, with names as its arguments', async () => {
    const tmux = await browse({ 'scripts.mine': 'touch ran && echo got' });
    await tmux.press('R', 'mine: touch ran');
    expect(existsSync(join(tmux.folder, 'ran'))).toBe(false);
    const lines = await tmux.press('End Enter', 'got -i');
    expect(lines[1]).toBe(`got -i ${args[args.indexOf('-i') + 1]} --symbols ${ODD_NAME}`);
    expect(['ran', 'made'].map((name) => existsSync(join(tmux.folder, name)))).toEqual([true, false]);
  });

  test('shows as much around a sample as samples.context says', async () => {
    const tmux = await browse({ 'samples.context': 3_000_000 });
    await tmux.press('s', '2.010000000: CPU 0 tid 5000000');
    const text = (await tmux.press('Enter', 'cpu-clock:')).join('\n');
    expect(text.match(/\b(early|before|after|late)\b/g)).toEqual(['before', 'after']);
    expect(tmux.selected()).toContain('2.010000000');
  });
});
