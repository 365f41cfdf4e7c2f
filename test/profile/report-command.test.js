const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { onTerminal } = require('../cli/terminal');
const { needs } = require('../support/needs');
const { cli, cliCommand, run, start, until } = require('../support/run');
const { configured, ours, rows } = require('./command');
const { invent } = require('./invent');

const SAMPLES = [
  { stack: 'main;bar;foo', times: 6 },
  { stack: 'main;bar', times: 4 },
];
const simple = invent(SAMPLES);
const report = (words, { args, folder } = simple, options = {}) =>
  ours(['report', ...args, '--symfs', folder, ...words.split(' ').filter(Boolean)], options);

test('main calls bar calls foo', () => {
  expect(report('-g --stdio')).toBe(readFileSync(join(__dirname, 'fixtures', 'report.txt'), 'utf8'));
});

test('--json has version 1 of its shape', () => {
  const fixture = JSON.parse(readFileSync(join(__dirname, 'fixtures', 'report-v1.json'), 'utf8'));
  expect(JSON.parse(report('--json -g'))).toEqual(fixture);
  expect(JSON.parse(report('--json')).reports[0].entries[0]).not.toHaveProperty('callTree');
});

test('a flat call graph gives each chain its own share', () => {
  expect(rows(report('-g flat -S main -s sym'))).toEqual([
    '100.00% 0.00% [k] main',
    ...['60.00%', 'main', 'bar', 'foo', '40.00%', 'main', 'bar'],
  ]);
});

test('call graphs by address keep apart the calls from one function', () => {
  const sites = invent([{ stack: 'main;foo' }, { stack: 'main;foo', offset: 4 }]);
  const env = configured({ 'call-graph.sort-key': 'address' });
  expect(rows(report('--no-children -g folded,count', sites, { env })).slice(1)).toEqual([
    '1 foo +12;main +12',
    '1 foo +8;main +8',
  ]);
});

test('an exact half of a hundredth is rounded as by printf', () => {
  const halves = invent([{ stack: 'a' }, { stack: 'b', times: 3 }, { stack: 'c', times: 28 }], { stacks: false });
  expect(rows(report('-F overhead,sym', halves))).toEqual(['87.50% [k] c', '9.38% [k] b', '3.12% [k] a']);
});

test('-i - reads a pipe', () => {
  const { path, args } = invent(SAMPLES, { asPipe: true });
  const { stdout } = cli(['report', '-i', '-', ...args.slice(2)], { input: readFileSync(path) });
  expect(stdout).toBe(report(''));
});

describe('what cannot be trusted is said', () => {
  const doubtful = invent([...SAMPLES, { lost: 5 }, { stack: '?', times: 2 }]);

  test('in the header, and on standard error even with -q', () => {
    expect(report('', doubtful)).toContain(
      '# Total Lost Samples: 5\n# Total Cut Stacks: 2\n# Total Unnamed Samples: 2\n',
    );
    const { stdout, stderr } = cli(['report', '-q', ...doubtful.args]);
    expect(stdout).not.toContain('#');
    expect(stderr).toMatch(/5 of 17 samples .* lost[^]*2 of 12 stacks .* cut[^]*2 of 12 samples .* no name/);
  });

  test('in JSON', () => {
    const { quality, warnings } = JSON.parse(report('--json', doubtful));
    expect(quality).toEqual({ samples: 12, lost: 5, cut: 2, unnamed: 2 });
    expect(warnings[0]).toMatch(/were lost/);
  });

  test('-U leaves out what has no name', () => {
    expect(rows(report('-U -g none -F overhead,sym --no-children', doubtful))).toEqual([
      '60.00% [k] foo',
      '40.00% [k] bar',
    ]);
  });

  test('a range without samples', () => {
    expect(cli(['report', ...simple.args, '--time', '5,6']).stderr).toContain('no samples in that range');
  });
});

describe('names stay text', () => {
  const name = 'JS:a,b\x1b[2J\x9b\u202e /x.js:1:1';
  const hostile = invent([{ stack: `${name};${name}`, comm: '=1+1' }]);

  test.each(['', '--hierarchy', '-g folded', '-g flat', '-t,', '--json -g', '-c =1+1'])('with %s', (options) => {
    const text = report(options, hostile);
    expect(text).toMatch(/a.b\\(x1b|u001b)\[2J/);
    expect(text).toMatch(/^[ -~\n]*$/);
  });

  test('in JSON they are whole, and between separators they are one inert field', () => {
    expect(JSON.parse(report('--json', hostile)).reports[0].entries[0].keys.symbol).toBe(name);
    expect(report('-q -t, -g none -n -s comm,sym', hostile).trim()).toBe(
      "100.00%,100.00%,1,'=1+1,[.] JS:a.b\\x1b[2J\\x9b\\u202e /x.js:1:1",
    );
  });

  test.each(['graph', 'flat', 'folded'])('with a separator, no name in a %s call graph starts a field', (type) => {
    const text = report(`-q -t| -g ${type} -s comm`, invent([{ stack: 'JS:a|=1+1 /x.js:1:1;JS:b /x.js:2:1' }]));
    expect(text).toContain('JS:a.=1+1');
  });
});

test('a very long name is whole, and widens no other line', () => {
  const name = `JS:${'x'.repeat(500)} /x.js:1:1`;
  const lines = report('-g none -s sym,comm', invent([{ stack: `main;${name}` }])).split('\n');
  expect(lines.filter(({ length }) => length > 80)).toEqual([expect.stringContaining(`${name}  app`)]);
});

describe('config', () => {
  const events = ['cpu-clock', 'page-faults', 'cs'];
  const titles = (...args) => report(...args).match(/(?<=of events? ).*/g);

  test('report.group and report.skip-empty, and the options that override them', () => {
    const group = invent([{ stack: 'a' }, { stack: 'b', event: 1 }], { events, grouped: true });
    const env = configured({ 'report.group': false, 'report.skip-empty': false });
    expect(titles('', group)).toEqual(["'anon group { cpu-clock, page-faults, cs }'"]);
    expect(titles('', group, { env })).toEqual(["'cpu-clock'", "'page-faults'", "'cs'"]);
    expect(titles('--skip-empty', group, { env })).toHaveLength(2);
    expect(titles('--group', group, { env })).toHaveLength(1);
  });

  test('report.children and hist.percentage, and the options that override them', () => {
    const env = configured({ 'report.children': false, 'hist.percentage': 'relative' });
    expect(rows(report('-g none -s sym -S bar', simple, { env }))).toEqual(['100.00% [k] bar']);
    const overridden = report('-g none -s sym -S bar --children --percentage absolute', simple, { env });
    expect(rows(overridden)).toEqual(['100.00% 40.00% [k] bar']);
  });

  test('report.queue-size bounds the records that wait to be put in order', () => {
    const { args } = invent([
      { stack: 'a', time: 3e9 },
      { stack: 'a', time: 2e9 },
    ]);
    expect(cli(['report', ...args]).stderr).toBe('');
    expect(cli(['report', ...args], { env: configured({ 'report.queue-size': '128k' }) }).stderr).toBe('');
    expect(cli(['report', ...args], { env: configured({ 'report.queue-size': 1 }) }).stderr).toContain('too late');
  });
});

needs('script').describe('on a terminal', () => {
  test('large shares are coloured, and pager.report is obeyed', () => {
    const screen = (env) =>
      run(onTerminal(cliCommand(['report', '--stdio', ...simple.args])), {
        env: { ...env, TERM: 'xterm', NO_COLOR: undefined, PERF_PAGER: 'sed s/^/paged:/' },
      }).stdout;
    expect(screen({})).toContain('paged:  \x1b[31m 100.00%\x1b[m');
    expect(screen(configured({ 'pager.report': false }))).toMatch(/^# Children/m);
    expect(report('')).not.toContain('\x1b');
    expect(report('--stdio-color')).toContain('\x1b[31m');
  });

  test('slow reading shows progress, and erases it', async () => {
    const { path, folder, args } = invent(SAMPLES, { asPipe: true });
    // Ends of rounds keep the pipe busy until the test has seen the progress.
    const feed = `cat "$1"; until [ -e "$2" ]; do printf 'D\\0\\0\\0\\0\\0\\10\\0'; sleep 0.02; done`;
    const pipeline = ['sh', '-c', `(${feed}) | (shift 2; "$@")`, 'sh', path, join(folder, 'seen')];
    const child = start(
      onTerminal([...pipeline, ...cliCommand(['--no-pager', 'report', '--stdio', ...args.slice(2)])]),
      {
        env: { TERM: 'xterm' },
      },
    );
    await until(() => child.output.stdout.includes('reading the samples: 0.0 MB')).finally(() =>
      run(['touch', join(folder, 'seen')]),
    );
    expect((await child.done).stdout).toContain('MB\r\x1b[K#');
  });
});

test.each([
  ['-s symbl', /unknown sort key or field 'symbl'\nDid you mean symbol/],
  ['-s weight', /'weight' is a key of perf's/],
  ['-s ,', /names no sort key/],
  ['-g tree', /does not take 'tree'/],
  ['-g graph,branch', /does not take 'branch'/],
  ['-g 200', /threshold is a percentage from 0 to 100/],
  ['--percent-limit lots', /takes a number/],
  ['-p (', /--parent: Invalid regular expression/],
  ['-t .', /cannot be empty or hold a dot/],
  ['--hierarchy -F sym', /exclude each other/],
  ['--json --hierarchy', /does not apply to --json/],
  ['--time-quantum 0ms', /whole number of s, ms/],
  ['--group-sort-idx 1', /no group has more events/],
  ['-b', /needs branches/],
  ['a b', /one symbol filter/],
])('%s is refused', (words, message) => {
  const { status, stdout, stderr } = cli(['report', ...simple.args, ...words.split(' ')]);
  expect([status, stdout]).toEqual([129, '']);
  expect(stderr).toMatch(message);
});

test.each(['-g', '-s parent'])('%s says that the samples have no stacks', (words) => {
  const { status, stderr } = cli(['report', ...invent(SAMPLES, { stacks: false }).args, ...words.split(' ')]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/needs stacks.*\nRecord with -g/)]);
});
