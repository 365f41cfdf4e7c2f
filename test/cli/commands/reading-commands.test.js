const { chownSync, readFileSync } = require('node:fs');
const { builder, padded } = require('../../perfdata/support/builder');
const { command, newPath, saved } = require('../../perfdata/support/read');
const { needs } = require('../../support/needs');
const { cli, cliCommand, perf, run } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const { file, pipe, attr, record, sample, string, u32, u64 } = builder();
const BUSY = ['sh', '-c', 'i=0; while [ $i -lt 30000 ]; do i=$((i+1)); done'];

needs('perf').describe('on a recording by perf', () => {
  const [plain, everyId, inMaps] = [newPath(), newPath(), newPath()];
  beforeAll(() => {
    const events = ['-e', 'pair{cpu-clock,page-faults}:uS', '-e', 'task-clock/period=2000000/u'];
    perf(['record', '-N', '-k', 'mono', ...events, '-o', plain, ...BUSY]);
    perf(['record', '-N', '-e', 'cpu-clock:u', '--buildid-all', '-o', everyId, ...BUSY]);
    perf(['record', '-N', '-e', 'cpu-clock:u', '--buildid-mmap', '-o', inMaps, ...BUSY]);
  });

  test.each([
    ['report --stats', plain],
    ['report --header-only -I', plain],
    ['evlist', plain],
    ['evlist -v', plain],
    ['evlist -F', plain],
    ['evlist -g', plain],
    ['buildid-list', plain],
    ['buildid-list -H', everyId],
    ['buildid-list', inMaps],
    ['buildid-list', process.execPath],
  ])('%s prints what perf does (%#)', async (line, path) => {
    const words = [...line.split(' '), '-i', path];
    const { stdout } = perf(words);
    expect(stdout).not.toBe('');
    expect(await command(...words)).toEqual({ stdout, stderr: '', status: 0 });
  });

  test('so does buildid-list -k', async () => {
    expect((await command('buildid-list', '-k')).stdout).toBe(perf(['buildid-list', '-k']).stdout);
  });

  test('a file-mode recording can be piped in, which perf does not allow', async () => {
    const piped = cli(['report', '--stats', '-i', '-'], { input: readFileSync(plain) });
    expect(piped.stdout).toBe((await command('report', '--stats', '-i', plain)).stdout);
  });
});

test('the input is a pipe on standard input if there is one, else perf.data', () => {
  const folder = scratch({ 'perf.data': file(), piped: pipe({ events: [{ attr: attr({ config: 2 }), ids: [1] }] }) });
  expect(cli(['evlist'], { cwd: folder }).stdout).toBe('cpu-clock:HG\n');
  expect(run(['sh', '-c', 'cat piped | "$@"', 'sh', ...cliCommand(['evlist'])], { cwd: folder }).stdout).toBe(
    'page-faults:HG\n',
  );
  expect(cli(['evlist'], { cwd: scratch() })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('perf-node record'),
  });
});

needs('root').test("another user's file needs -f", async () => {
  const path = saved(file());
  chownSync(path, 65534, 65534);
  expect(await command('evlist', '-i', path)).toMatchObject({
    status: 1,
    stdout: '',
    stderr: expect.stringContaining('-f'),
  });
  expect((await command('evlist', '-f', '-i', path)).status).toBe(0);
});

test('--stats counts unknown records, and warns of damage beside the counts', async () => {
  const path = saved(file({ records: [sample(1), record(50, 0), record(999, 0), record(9, 0)] }));
  const { stdout, stderr, status } = await command('report', '--stats', '--header', '-i', path);
  expect(stdout).toMatch(
    /^# ========\n[^]*TOTAL events: +4\n.*\n +UNKNOWN events: +2 {2}\(50.0%\)\n.*\n +SAMPLE events: +1\n$/,
  );
  expect([status, stderr]).toEqual([0, expect.stringContaining('warning: ')]);
});

test('--stats prints no counts for a file that it cannot read to the end', async () => {
  const result = await command('report', '--stats', '-i', saved(file({ records: [sample(1), Buffer.alloc(8)] })));
  expect(result).toMatchObject({ status: 1, stdout: '', stderr: expect.stringContaining('check --repair') });
});

test('report.skip-empty is honoured, and the option overrides it', () => {
  const env = { PERF_CONFIG: saved('[report]\nskip-empty = false\n') };
  const words = ['report', '--stats', '-i', saved(file())];
  expect(cli(words, { env }).stdout).toMatch(/ THROTTLE events: +0 /);
  expect(cli([...words, '--skip-empty'], { env }).stdout).not.toContain('THROTTLE');
});

test('text from a recording cannot control the terminal', async () => {
  const text = 'a\x1b[2J\nb';
  const description = [u32(1, 128), attr(), u32(1), string(text), u64(1)];
  const path = saved(
    file({ features: { 2: record(0, 2, Buffer.alloc(28), padded(text)), 3: string(text), 12: description } }),
  );
  for (const words of [['report', '--header-only'], ['report', '--stats'], ['evlist'], ['buildid-list']]) {
    const { stdout } = await command(...words, '-i', path);
    expect(stdout).toContain('a\\x1b[2J\\x0ab');
    expect(stdout).not.toContain('\x1b');
  }
});
