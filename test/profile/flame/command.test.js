const { existsSync, readdirSync, readFileSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { cli, cliCommand, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { inputOf, SAMPLES } = require('../export/samples');
const { invent, load } = require('../invent');

const recording = invent(SAMPLES);
const { path } = recording;
const factsOf = (html) => JSON.parse(/<script id="facts"[^>]*>(.*?)<\/script>/.exec(html)[1]);

test.each([
  [['flame', '-i', path, 'true'], /excludes a command/],
  [['flame', '-i', path, '-F', '99'], /--freq applies only while recording/],
  [['flame', '-i', path, '--off-cpu'], /no event 'off-cpu'/],
  [['flame', '-i', path, '--tid', '1'], /has no samples/],
  [['flame', '-o', 'missing/page.html', 'touch', 'ran'], /cannot create missing\/page\.html/],
  [['flame', '--symfs', 'missing', 'touch', 'ran'], /--symfs takes a folder/],
  [['flame', 'no-such-program'], /no-such-program/],
  [['diff', '--html', 'page.html', path, path], /two recordings, not 3[^]*--html=FILE/],
  [['diff', '--html', '--json', path, path], /--json shapes the table/],
])('%j fails, and leaves nothing behind', (args, message) => {
  const cwd = scratch();
  const { status, stderr } = cli(args, { cwd, env: { TMPDIR: cwd } });
  expect(stderr).toMatch(message);
  expect(status).not.toBe(0);
  expect(readdirSync(cwd)).toEqual([]);
});

test('an earlier page is kept, and filters apply', () => {
  const cwd = scratch({ 'flame.html': 'earlier' });
  expect(cli(['flame', ...inputOf(recording), '-t', '5000001'], { cwd }).stderr).toContain('flame.html (2 samples)');
  expect(readFileSync(join(cwd, 'flame.html.old'), 'utf8')).toBe('earlier');
});

test("with -o -, the command's output stays out of the page", () => {
  const { stdout, stderr } = cli(['flame', '-o', '-', '-e', 'page-faults', '-c', '1', 'echo', 'hello']);
  expect(stdout).toMatch(/^<!doctype html>/);
  expect(factsOf(stdout).title).toBe('echo hello');
  expect(stderr).toMatch(/^hello$/m);
});

test('the recorder and the reader do not both tell of cut stacks', () => {
  const { stderr } = cli(['flame', '-o', '-', '--call-graph', 'auto,8', '-e', 'page-faults', '-c', '1', 'true']);
  expect(stderr.match(/are cut/g)).toHaveLength(1);
});

test('nor do both say what to restart a process without names with', async () => {
  const target = start([process.execPath, '-e', 'fs.writeSync(1, "up"); for (;;) process.hrtime();']);
  try {
    await until(() => target.output.stdout);
    const ticks = `$(cut -d' ' -f14 /proc/${target.pid}/stat)`;
    const whileItWorks = `end=$((${ticks} + 30)); while [ ${ticks} -lt $end ]; do sleep 0.1; done`;
    const { stderr } = cli(['flame', '--js-names=preload', '-p', `${target.pid}`, '--', 'sh', '-c', whileItWorks], {
      cwd: scratch(),
    });
    expect(stderr.match(/perf-node\/register/g)).toHaveLength(1);
  } finally {
    target.kill();
  }
});

test('a reader that has left ends it quietly, and nothing is kept', async () => {
  const cwd = scratch();
  const child = start(cliCommand(['flame', '-o', '-', '-e', 'page-faults', '-c', '1', 'true']), {
    env: { TMPDIR: cwd },
  });
  child.stdout.destroy();
  expect((await child.done).stderr).not.toMatch(/kept|EPIPE/);
  expect(readdirSync(cwd)).toEqual([]);
});

test('a recording whose page cannot be written is kept', () => {
  const cwd = scratch();
  symlinkSync('/dev/full', join(cwd, 'flame.html'));
  const { status, stderr } = cli(['flame', '-e', 'page-faults', '-c', '1', 'true'], { cwd, env: { TMPDIR: cwd } });
  expect([status, stderr]).toEqual([1, expect.stringContaining('ENOSPC')]);
  // Later runs leave it there.
  cli(['flame', '-o', 'other.html', '-e', 'page-faults', '-c', '1', 'true'], { cwd, env: { TMPDIR: cwd } });
  expect(existsSync(/is kept as (\S+)/.exec(stderr)[1])).toBe(true);
});

test("a recording's damage is told in the page", () => {
  const cwd = scratch({ 'cut.data': readFileSync(invent(SAMPLES, { asPipe: true }).path).subarray(0, -10) });
  const warningsOf = (...args) => factsOf(cli(args, { cwd }).stdout).recordings.at(-1).warnings;
  const [fault] = /(?<=warning: cut\.data: ).*/.exec(cli(['flame', '-i', 'cut.data'], { cwd }).stderr);
  expect(warningsOf('flame', '-i', 'cut.data', '-o', '-')[0]).toBe(fault);
  expect(warningsOf('diff', '--html=-', path, 'cut.data')[0]).toBe(fault);
});

test('--keep says once that it has copied binaries', () => {
  const where = { cwd: scratch(), env: { HOME: scratch() } };
  const said = (...more) =>
    cli(['flame', '-e', 'page-faults', '-c', '1', '--keep', 'kept', ...more, 'true'], where).stderr;
  expect([said('-N'), said(), said()].map((text) => /copied the binaries to \S+\.debug/.test(text))).toEqual([
    false,
    true,
    false,
  ]);
});

test('a few cut or lost samples get no warning, but are counted', () => {
  const few = invent([{ stack: 'main;work', times: 200 }, { stack: 'JS:f /a.js:1:1' }, { lost: 1 }]);
  const { stdout, stderr } = cli(['flame', ...inputOf(few), '-o', '-']);
  expect([stderr, factsOf(stdout).recordings]).toMatchObject(['', [{ quality: { cut: 1, lost: 1 }, warnings: [] }]]);
});

test('a page without call graphs says how to get them', async () => {
  const { recordings } = factsOf((await load(SAMPLES, { stacks: false })).toFlameGraph());
  expect(recordings[0].warnings).toEqual([expect.stringContaining('--call-graph auto')]);
});

test('a baseline is a profile, of the same event', async () => {
  const [profile, baseline] = await Promise.all([load(SAMPLES), load(SAMPLES, { events: ['faults'] })]);
  expect(() => profile.toFlameGraph({ baseline })).toThrow(/do not have samples of the same event/);
  expect(() => profile.toFlameGraph({ baseline: {} })).toThrow(/from loadProfile/);
});
