const { configured } = require('../../profile/command');
const { invent } = require('../../profile/invent');
const { needs } = require('../../support/needs');
const { cli, cliCommand } = require('../../support/run');
const { quoted } = require('../terminal');
const { Tmux } = require('./tmux');

const WORKER = { tid: 5_000_001 };
const OTHER = { pid: 5_000_002, comm: 'other' };
const SAMPLES = [
  { stack: 'main;parse;JS:scan', times: 50 },
  { stack: 'main;parse;copy', times: 20 },
  { stack: 'main;draw;fill;copy', times: 15, ...WORKER },
  { stack: 'start;idle', times: 14, ...OTHER },
  { stack: 'start;rare', ...OTHER },
];
const simple = invent(SAMPLES);
const argsOf = ({ args, folder }, line = '') => [
  'report',
  ...args,
  '--symfs',
  folder,
  ...line.split(' ').filter(Boolean),
];

/** The lines between the title and the status line, with single spaces. */
const body = (lines) =>
  lines
    .slice(1, -1)
    .filter(Boolean)
    .map((line) => line.trim().replace(/ +/g, ' '));

async function browse(line, { recording = simple, ...options } = {}) {
  const tmux = new Tmux(options);
  return [tmux, await tmux.start(argsOf(recording, line))];
}

needs('tmux', 'bash').describe('report on a terminal', () => {
  test('j shows only JavaScript, and all code again', async () => {
    const recording = invent([{ stack: 'main;JS:scan;copy', times: 3 }, { stack: 'main;idle' }]);
    const [tmux] = await browse('--no-children -g none -s symbol', { recording });
    const rows = body(await tmux.press('j', 'Only JavaScript')).slice(2);
    expect(rows).toEqual(['75.00% [.] JS:scan', '25.00% [.] [no JavaScript]']);
    expect(body(await tmux.press('j', 'copy'))[1]).toBe('75.00% [k] copy');
  });

  test('lists the entries, and expands their call chains', async () => {
    const [tmux, lines] = await browse('--no-children -s symbol');
    expect(lines[0]).toBe("Samples: 100 of event 'cpu-clock', lost: 0, Event count (approx.): 100000");
    const entries = ['+ 50.00% [.] JS:scan', '+ 35.00% [k] copy', '+ 14.00% [k] idle', '+ 1.00% [k] rare'];
    expect(body(lines)).toEqual(['Overhead Symbol', ...entries]);

    expect(body(await tmux.press('Down +', 'fill')).slice(2, 6)).toEqual([
      ...['- 35.00% [k] copy', '+ 20.00% parse', '+ 15.00% fill', '+ 14.00% [k] idle'],
    ]);
    expect(body(await tmux.press('Down Down +', 'draw')).slice(4, 7)).toEqual(['- 15.00% fill', 'draw', 'main']);
    await tmux.press('End', () => /rare/.test(tmux.selected()));
    expect(body(await tmux.press('E', /rare\n.*start/)).length).toBe(14);
    expect(body(await tmux.press('C', (now) => body(now).length === 5))).toEqual(body(lines));
    expect(tmux.selected()).toMatch(/rare/);
    await tmux.press('Home Down e', /draw\n +main/);
    await tmux.press('Down Down c', (now) => body(now).length === 5);
    expect(tmux.selected()).toMatch(/copy/);

    await tmux.press('?', /^t +Zoom into a thread/m);
    await tmux.press('q i', /^Header\n[^]*nrcpus online : 2/);
    await tmux.press('q H', (now) => body(now)[0] === entries[0]);
    tmux.press('q');
    expect(await tmux.status()).toBe(0);
    expect(tmux.isRestored).toBe(true);
  });

  test('searches, and zooms into a thread or a binary', async () => {
    const [tmux, lines] = await browse('--no-children -g none');
    const shares = (now) =>
      body(now)
        .slice(2)
        .map((line) => line.replace(/ .* /, ' '));
    expect(shares(await tmux.press('/ c o x BSpace Enter', 'filter: co\n'))).toEqual(['35.00% copy']);
    await tmux.press('Escape', (now) => String(now) === String(lines));
    expect(tmux.selected()).toMatch(/copy/);

    const threads = ['70.00% app (5000000)', '15.00% app (5000001)', '85.00% app (all)'];
    expect(body(await tmux.press('t', 'which thread'))).toEqual(threads);
    expect(shares(await tmux.press('Enter', 'Thread: app (5000000)'))).toEqual(['50.00% JS:scan', '20.00% copy']);
    expect(shares(await tmux.press('F', 'these alone'))).toEqual(['71.43% JS:scan', '28.57% copy']);
    expect(shares(await tmux.press('F Home d', 'DSO: [JIT] tid 5000000\n'))).toEqual(['50.00% JS:scan']);
    expect(shares(await tmux.press('d t k', /^DSO: .kernel/m))).toEqual(['35.00% copy', '14.00% idle', '1.00% rare']);
    expect(shares(await tmux.press('L 2 Enter', 'Limit: 2%'))).toEqual(['35.00% copy', '14.00% idle']);
    await tmux.press('L x Enter', "the limit is a percentage from 0 to 100, not 'x'");
    await tmux.press('End Enter', /Annotate idle\nZoom into the thread other \(5000002\)\nZoom out of .kernel/);
    expect(shares(await tmux.press('Down Enter', 'Thread: other'))).toEqual(['14.00% idle']);
    await tmux.press('/ z Enter', 'No entries.');
    await tmux.press('+ a t d', 'Symbol filter: z');
    await tmux.press('a', 'this line is not that of one function');
  });

  test('goes from event to event, and sorts a group by any of its own', async () => {
    const samples = [{ stack: 'a', times: 3 }, { stack: 'b' }, { stack: 'b', event: 1 }, { lost: 7 }];
    const recording = invent(samples, { events: ['cpu-clock', 'faults'], stacks: false });
    const [tmux, lines] = await browse('-s symbol', { recording });
    expect(lines[0]).toContain("event 'cpu-clock' (1/2), lost: 7");
    expect(body(await tmux.press('Tab', "'faults' (2/2)"))).toEqual(['Overhead Symbol', '100.00% [k] b']);
    await tmux.press('w', '7 of 12 samples (58.3%) were lost');
    tmux.press('q q');
    await tmux.shows('warning: 7 of 12 samples');

    await tmux.start(argsOf(recording, '-s symbol --group'), /75.00% +0.00% +.k. a\n.* b/);
    await tmux.press('1', /25.00% +100.00% +.k. b\n.* a/);
  });

  test.each([
    ['--hierarchy -s comm,symbol -g none', 'E', ['- 85.00% app', '50.00% [.] JS:scan', '35.00% [k] copy']],
    ['--no-children -s symbol -S copy -g fractal', '+', ['- 35.00% [k] copy', '+ 57.14% parse', '+ 42.86% fill']],
    ['--no-children -s dso -g folded,count', '+', ['- 50.00% [JIT] tid 5000000', '50 JS:scan;parse;main']],
    ['-n -s symbol -S parse', '+', ['- 70.00% 0.00% 0 [k] parse', '50.00% JS:scan', '20.00% copy']],
  ])('%s', async (line, key, expected) => {
    const [tmux] = await browse(line);
    expect(body(await tmux.press(key, /^- /m)).slice(1, 1 + expected.length)).toEqual(expected);
  });

  test('scrolls both ways, and fits any size', async () => {
    const long = `JS:long${'_'.repeat(100)}end`;
    const many = Array.from({ length: 60 }, (_, index) => ({
      stack: index ? `fn${index}` : long,
      period: 100 - index,
    }));
    const [tmux] = await browse('-s symbol', { recording: invent(many, { stacks: false }), rows: 13 });
    await tmux.press(Array(12).fill('Right').join(' '), /^_+end$/m);
    tmux.press(`${Array(12).fill('Left').join(' ')} PageDown Space Down`);
    await tmux.selects(/ fn21$/);
    expect(tmux.lines()[2]).toMatch(/ fn20$/);
    for (const [columns, rows] of [
      [30, 4],
      [24, 2],
      [24, 1],
      [100, 70],
    ]) {
      tmux.resize(1, 1);
      tmux.press('? q Enter q / x Escape');
      await tmux.shows((lines) => lines.length === 1);
      tmux.resize(columns, rows);
      await tmux.shows((lines) => lines.length === rows && (rows < 3 || lines.at(-1).startsWith('?: help')));
      await tmux.selects(/ fn21$/);
    }
    expect(body(tmux.lines())).toHaveLength(61);
  });

  test('keeps the cursor in sight however deep a call tree goes', async () => {
    const levels = Array.from({ length: 40 }, (_, level) => `level${level}`);
    const forks = levels.map((_, level) => ({ stack: levels.slice(0, level + 1).join(';') }));
    const [tmux] = await browse('-s symbol -S level0', { recording: invent(forks) });
    tmux.press('e End');
    await tmux.selects(/2\.50% level39$/);
  });

  test('wide characters line up, and names stay inert', async () => {
    const evil = 'JS:x\x1b#8\x07\x1b[2J\u202e';
    const samples = [
      { stack: 'JS:合計🔥', times: 3, comm: '線' },
      { stack: 'JS:e\u0301', times: 2 },
      { stack: evil, comm: '\x1b[?1049l' },
    ];
    const [tmux, lines] = await browse('-s comm,symbol,cpu', { recording: invent(samples, { stacks: false }) });
    const ascii = (line) => line.replace(/[線合計🔥]/gu, '..').replace('\u0301', '');
    expect(lines.slice(2, 5).map((line) => ascii(line).indexOf('000'))).toEqual(Array(3).fill(lines[1].indexOf('CPU')));
    expect(lines[4]).toContain('\\x1b[?1049l  [.] JS:x\\x1b#8\\x07\\x1b[2J\\u202e');
    await tmux.press('End Enter', 'Annotate JS:x\\x1b#8');
    expect(tmux.format('#{alternate_on} #{window_bell_flag}')).toBe('1 0');
  });

  test('takes its keys from the terminal when the recording is piped in', async () => {
    const { path, args } = invent(SAMPLES, { asPipe: true });
    const tmux = new Tmux();
    await tmux.type(`cat ${path} | ${quoted(cliCommand(['report', '-i', '-', ...args.slice(2)]))}`);
    await tmux.shows('`-r perf-node/register`');
    await tmux.press('/ c o p y Enter a', 'copy cannot be annotated');
    tmux.press('q');
    expect(await tmux.status()).toBe(0);
  });

  test('obeys colors.*, ui.show-headers and NO_COLOR', async () => {
    const colors = { top: 'yellow, blue', medium: 'cyan, default', selected: 'white, red', root: 'black, brightgreen' };
    const variables = Object.fromEntries(Object.entries(colors).map(([name, value]) => [`colors.${name}`, value]));
    const env = configured({ ...variables, 'colors.normal': 'brown, default', 'ui.show-headers': false });
    const [tmux] = await browse('--no-children -s symbol', { env });
    const painted = tmux
      .lines('-e')
      .slice(0, 5)
      .map((line) => line.replaceAll('\x1b', ''));
    expect(painted[0]).toMatch(/^\[30m\[102mSamples/);
    expect(painted[1]).toMatch(/^\[97m\[41m\+ +50.00%/);
    expect(painted[2]).toMatch(/\[93m\[44m +35.00%\[33m\[49m +.k. copy/);
    expect(painted[4]).toMatch(/\[36m +1.00%/);

    const [plain] = await browse('--no-children -s symbol', { env: { ...env, NO_COLOR: '1' } });
    const codes = plain
      .lines('-e')
      .join()
      .match(/(?<=\[)\d+(?=m)/g);
    expect(codes.filter((code) => !['0', '39', '49'].includes(code))).toEqual(['7', '7']);
  });

  test('prints text when told to, and where the browser cannot be shown', async () => {
    const tmux = new Tmux({ columns: 200 });
    const report = (line) => quoted(cliCommand(argsOf(simple, `-g none ${line}`)));
    const off = `PERF_CONFIG=${configured({ 'tui.report': false }).PERF_CONFIG}`;
    const lines = [report('--stdio'), `${report('')} | cat`, `TERM=dumb ${report('')}`, `${off} ${report('')}`];
    for (const line of [...lines, `${report('')} & wait`]) {
      await tmux.type(line);
      await tmux.shows('# Children');
      expect(await tmux.status()).toBe(0);
    }
    await tmux.type(`${off} ${report('--tui')}`);
    await tmux.shows('q: quit');
  });
});

test('--tui says why it prints text, and excludes what only text has', () => {
  const { stdout, stderr } = cli(argsOf(simple, '--tui'));
  expect(stdout).toContain('# Children');
  expect(stderr).toContain('no browser, as standard output is not a terminal');
  expect(cli(argsOf(simple, '--tui --json'))).toMatchObject({
    status: 129,
    stderr: 'perf-node: --tui and --json exclude each other\n',
  });
});
