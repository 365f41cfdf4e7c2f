const { join } = require('node:path');
const { FAULT_ARGS, pagesProgram } = require('../../live/targets');
const { configured } = require('../../profile/command');
const { needs } = require('../../support/needs');
const { cli } = require('../../support/run');
const { compile, scratch } = require('../../support/scratch');
const { Tmux } = require('./tmux');

const STORE = /^ *100\.00 .* (mov|str)/;

needs('tmux', 'bash', 'gcc').describe('an annotation on a terminal', () => {
  const path = join(scratch(), 'perf.data');
  beforeAll(() => {
    const input = 'first 3000\nsecond 1000\n';
    expect(cli(['record', '-N', '-g', '-o', path, ...FAULT_ARGS, pagesProgram()], { input }).status).toBe(0);
  });

  test('opens at the hottest line, follows jumps, searches, and has toggles', async () => {
    const tmux = new Tmux({ columns: 120, rows: 12 });
    const lines = await tmux.start(['annotate', '-i', path, 'second'], 'q: back');
    expect(lines.slice(0, 2)).toEqual([
      expect.stringMatching(/^second\(\) /),
      expect.stringMatching(/^Samples: 1000 /),
    ]);
    await tmux.selects(STORE);
    tmux.press('/ ↑ Enter');
    await tmux.selects(/└── *\S+ +[\da-f]+$/);
    const label = tmux.selected().split(' ').at(-1);
    tmux.press('Enter');
    await tmux.selects(new RegExp(` ${label}: `));
    tmux.press('BSpace');
    await tmux.selects(/└──/);
    await tmux.press('Home', 'void second(');
    await tmux.press('H s Home', (now) => !now.join().includes('void second(') && / 0:|push|sub/.test(now[3]));
    tmux.press('Tab s');
    await tmux.selects(STORE);
    tmux.press('t t o');
    await tmux.selects(/^ *1000 +[\da-f]{3,}: /);
    await tmux.press('/ n o p e Enter', "'nope' is not there");
    tmux.press('q');
    expect([await tmux.status(), tmux.isRestored]).toEqual([0, true]);
  });

  test('of every function has their list behind it', async () => {
    const tmux = new Tmux({ columns: 120 });
    await tmux.start(['annotate', '-i', path, '--percent-limit', '10'], /^first\(\)/);
    await tmux.shows('q: back');
    await tmux.press('?', 'Keys');
    await tmux.press('q q', /Functions: 2\n.*% +first .*\n.*% +second /);
    await tmux.press('Down Enter', /^second\(\)/);
  });

  test("is a key away from a report's entries and call chains", async () => {
    const tmux = new Tmux({ columns: 120, env: configured({ 'annotate.show_nr_samples': true }) });
    await tmux.start(['report', '-i', path, '--no-children']);
    await tmux.press('Down a', /^second\(\)/);
    await tmux.selects(/^ *1000 /);
    await tmux.press('q e', /second\n.*% main/);
    await tmux.press('Down a', 'has no samples of its own');
  });

  needs('g++').test('is of the very function of the line or the call, where several have its name', async () => {
    const data = join(scratch(), 'perf.data');
    const program = compile(join(__dirname, 'fixtures', 'overloads.cc'), ['-O0']);
    expect(cli(['record', '-N', '-o', data, ...FAULT_ARGS, program]).status).toBe(0);
    const tmux = new Tmux({ columns: 120 });
    await tmux.start(['report', '-i', data, '--symbols', 'touch']);
    await tmux.press('Down a', /^touch\(\).*\nSamples: 10\d /);
    await tmux.press('/ t o u c h Enter Enter', /^touch\(\).*\nSamples: 30\d /);
  });

  test('is text when tui.annotate is off', async () => {
    const tmux = new Tmux({ rows: 80, env: configured({ 'tui.annotate': false }) });
    await tmux.start(['annotate', '-i', path, 'second'], 'pages[at] = 2;');
    expect(await tmux.status()).toBe(0);
  });
});
