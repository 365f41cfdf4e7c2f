const { join } = require('node:path');
const { annotate, loadProfile, probes, record, stacks, stat } = require('../..');
const { cli } = require('../support/run');
const { scratch } = require('../support/scratch');

const RECORDING = join(__dirname, '..', 'formats', 'fixtures', 'record-0.1.0.data');
const refused = (message) => ({ code: 'ERR_INVALID_ARGUMENT', message: expect.stringContaining(message) });

test.each([
  ['stat', (signal) => stat({ command: ['true'], signal })],
  ['record', (signal) => record({ command: ['true'], output: join(scratch(), 'out'), signal })],
  ['loadProfile', (signal) => loadProfile(RECORDING, { signal })],
  ['stacks', (signal) => stacks({ core: RECORDING, signal })],
])('%s refuses a controller in place of its signal', async (_, call) => {
  await expect(call(new AbortController())).rejects.toMatchObject(refused('AbortSignal'));
});

test.each([null, ''])('stat refuses the command %j, and does not wait for ever', async (command) => {
  await expect(stat({ command, events: 'faults' })).rejects.toMatchObject(refused('command'));
});

test('--symfs below a file is refused without a stack trace', () => {
  const { stderr } = cli(['report', '-f', '-i', RECORDING, '--symfs', join(RECORDING, 'below')]);
  expect(stderr).toMatch(/^perf-node: --symfs takes a folder.*\n$/);
});

test.each([
  ['loadProfile', (symfs) => loadProfile(RECORDING, { symfs })],
  ['probes.functions', (symfs) => probes.functions({ executable: process.execPath, symfs })],
  ['probes.list', (symfs) => probes.list('*', { symfs })],
])('%s refuses a symfs that is not there', async (_, call) => {
  await expect(call(join(scratch(), 'missing'))).rejects.toMatchObject(refused('symfs takes a folder'));
});

test('a folder of sources that is not there is refused', async () => {
  const missing = join(scratch(), 'missing');
  await expect(annotate(RECORDING, { prefix: missing })).rejects.toMatchObject(refused('prefix takes a folder'));
  const lines = probes.lines('main', { executable: process.execPath, sourceDirectory: missing });
  await expect(lines).rejects.toMatchObject(refused('source directory takes a folder'));
  expect(cli(['probe', '-x', process.execPath, '-s', missing, '-L', 'main']).stderr).toContain('takes a folder');
});
