// What each command does when its outputs are closed or full, and when it is killed.
const fs = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { ROOT, cli, cliCommand, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const RECORDING = join(ROOT, 'test', 'formats', 'fixtures', 'record-0.1.0.data');
const SAMPLED = ['-e', 'page-faults', '-c', '1'];
const descriptors = {};

beforeAll(() => {
  const fifo = join(scratch(), 'fifo');
  run(['mkfifo', fifo]);
  const reader = fs.openSync(fifo, 'r+');
  descriptors.closed = fs.openSync(fifo, 'w');
  fs.closeSync(reader);
  descriptors.full = fs.openSync('/dev/full', 'w');
});
afterAll(() => Object.values(descriptors).forEach((fd) => fs.closeSync(fd)));

/** A folder with a sound recording, and one that is cut short and so gives a warning. */
function withRecordings(more) {
  const bytes = fs.readFileSync(RECORDING);
  return scratch({ 'perf.data': bytes, 'cut.data': bytes.subarray(0, -10), config: '[a]\nb = 1\n', ...more });
}

/** Both outputs go to the same place, as after `2>&1`. */
function statusWith(kind, args, cwd = withRecordings()) {
  const stdio = ['ignore', descriptors[kind], descriptors[kind]];
  const { status, signal } = cli(args, {
    cwd,
    stdio,
    env: { HOME: cwd, TMPDIR: cwd, PERF_CONFIG: join(cwd, 'config') },
  });
  return signal ?? status;
}

const read = (...parts) => fs.readFileSync(join(...parts), 'utf8');

/** Each command line, with its status when the reader has left and when the disk is full. */
const LINES = [
  [['annotate', '--json', 'no such function'], 1, 1],
  [['buildid-cache', '-v', '-r', process.execPath], 0, 0],
  [['buildid-list'], 0, 1],
  [['check'], 0, 1],
  [['check', 'cut.data'], 1, 1],
  [['compare', '-r', '6', '-w', '0', '-e', 'faults', 'true'], 0, 1],
  [['completion', 'bash'], 0, 1],
  [['config', '-l'], 0, 1],
  [['diff', 'perf.data', 'cut.data'], 0, 1],
  [['doctor'], 0, 1],
  [['evlist'], 0, 1],
  [['export', '--format', 'folded'], 0, 1],
  [['flame', '-o', '-', ...SAMPLED, 'sh', '-c', 'exit 3'], 3, 1],
  [['ftrace', '-t', 'none', 'true'], 129, 129],
  [['help'], 0, 1],
  [['list', 'sw'], 0, 1],
  [['probe', '-x', '/bin/sh', '-D', 'no_such_function'], 1, 1],
  [['record', '-N', '-o', 'out', ...SAMPLED, 'sh', '-c', 'exit 3'], 3, 3],
  [['record', '-N', '-o', '-', ...SAMPLED, 'sleep', '100'], 141, 1],
  [['report'], 0, 1],
  [['report', '--no-such-option'], 129, 129],
  [['script'], 0, 1],
  [['stack', '--core', 'perf.data'], 1, 1],
  [['stat', '-e', 'faults', 'true'], 0, 1],
  [['stat', '-e', 'faults', 'sh', '-c', 'exit 3'], 3, 3],
  [['stat', '-e', 'faults', '-r', '0', 'true'], 0, 1],
  [['stat', '-e', 'faults', '-I', '10', '-p', String(process.pid)], 0, 1],
  [['summary'], 0, 1],
  [['summary', '-e', 'page-faults', 'sh', '-c', 'exit 3'], 3, 1],
  [['tables'], 0, 1],
  [['top', '--stdio', '-d', '0.1', '-e', 'cpu-clock:u', '-p', String(process.pid)], 0, 1],
  [['version'], 0, 1],
];

test.each(LINES)('%j ends with %i on a closed output, and %i on a full one', (args, closed, full) => {
  const cwd = withRecordings();
  expect([statusWith('closed', args, cwd), statusWith('full', args, cwd)]).toEqual([closed, full]);
});

test.each([
  ['closed', ['export', '--format', 'folded', '-i', 'cut.data', '-o', 'out'], / \d+\n/],
  ['full', ['flame', '-i', 'cut.data', '-o', 'out'], /<\/html>/],
  ['closed', ['flame', '-o', 'out', '-F', '999999999', '-e', 'cpu-clock', process.execPath, '-e', '0'], /<\/html>/],
])('a warning to a %s output does not cost the file of %j', (kind, args, content) => {
  const cwd = withRecordings();
  expect(statusWith(kind, args, cwd)).toBe(0);
  expect(read(cwd, 'out')).toMatch(content);
});

test.each([
  ['closed', 0],
  ['full', 1],
])('stat -I lets its command finish when the output is %s', (kind, status) => {
  const cwd = withRecordings();
  expect(statusWith(kind, ['stat', '-e', 'faults', '-I', '10', 'sh', '-c', 'sleep 0.3; echo >done'], cwd)).toBe(status);
  expect(read(cwd, 'done')).toBe('\n');
});

needs('root', 'mount namespaces').each([
  [['flame', '-o', 'disk/out']],
  [['export', '--format', 'folded', '-o', 'disk/out']],
  [['diff', '--html=disk/out', 'perf.data', 'perf.data']],
  [['stat', '-e', 'faults,'.repeat(100) + 'cs', '-o', 'disk/out', 'true']],
])('on a full disk, %j leaves the earlier files and names the file', (args) => {
  const script = `mkdir disk; mount -t tmpfs -o size=8k none disk; echo new >disk/out; echo old >disk/out.old
    "$@"; echo $?; ls -A disk; cat disk/out disk/out.old`;
  const command = ['unshare', '-m', 'sh', '-c', script, 'sh', ...cliCommand(args)];
  expect(run(command, { cwd: withRecordings() })).toMatchObject({
    stdout: '1\nout\nout.old\nnew\nold\n',
    stderr: expect.stringContaining('cannot write disk/out: no space left'),
  });
});

test('the next flame removes what a killed one left, but not what a running one uses', async () => {
  const [cwd, TMPDIR] = [withRecordings({ '.perf-node-draft-1-x': 'half a page' }), scratch()];
  fs.chmodSync(join(cwd, '.perf-node-draft-1-x'), 0o600);
  const flame = ['flame', '--no-js', ...SAMPLED];
  const first = start(cliCommand([...flame, 'sh', '-c', 'echo ready; read line']), { cwd, env: { TMPDIR } });
  const afterAnother = () => {
    expect(cli([...flame, 'true'], { cwd, env: { TMPDIR } }).status).toBe(0);
    return fs.readdirSync(TMPDIR);
  };
  try {
    await until(() => first.output.stdout.includes('ready'));
    expect(afterAnother()).toHaveLength(1);
  } finally {
    first.kill('SIGKILL');
    first.stdin.end();
    await first.done;
  }
  expect(afterAnother()).toEqual([]);
  expect(fs.readdirSync(cwd).filter((name) => name.startsWith('.perf-node'))).toEqual([]);
});
