// `flame` and `summary` work out their answer while the recording grows, if a CPU is spare.
const { appendFileSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { EarlyAnalysis } = require('../../dist/cli/commands/flame/early-analysis');
const { needs } = require('../support/needs');
const { PLAIN_NODE } = require('../support/nodes');
const { cli, cliCommand, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const KINDS = join(__dirname, 'fixtures', 'kinds.js');
const QUESTION = { choices: { kind: 'summary', format: 'json' }, name: 'kinds', isNew: true, stallMs: 100 };

function recordInPipeMode(...command) {
  const cwd = scratch();
  const record = cliCommand([
    'record',
    '-N',
    '-e',
    'cpu-clock',
    '--call-graph',
    'auto',
    '--stall-ms',
    '100',
    '-o',
    '-',
  ]);
  run(['sh', '-c', '"$@" > perf.data', 'sh', ...record, '--', ...command], { cwd });
  return join(cwd, 'perf.data');
}

/** The thread starts on the first half of the bytes, which ends within a record. */
async function analysedWhileGrowing(bytes, recorderWarnings = []) {
  const path = join(scratch(), 'growing.data');
  const half = (bytes.length >> 1) | 1;
  writeFileSync(path, bytes.subarray(0, half));
  const analysis = new EarlyAnalysis({ path, options: { contents: { scripts: true } }, question: QUESTION });
  try {
    analysis.startThread();
    await new Promise((resolve) => setTimeout(resolve, 500));
    appendFileSync(path, bytes.subarray(half));
    return await analysis.finish(recorderWarnings);
  } finally {
    analysis.close();
  }
}

test("the answer is that of the finished recording, with the recorder's warnings", async () => {
  const data = recordInPipeMode(PLAIN_NODE, KINDS, 'json', 'regexp');
  const late = JSON.parse(cli(['summary', '--json', '-i', data]).stdout);
  const { answer } = await analysedWhileGrowing(readFileSync(data), [{ message: 'from the recorder' }]);
  expect(late.functions.map(({ name }) => name)).toEqual(expect.arrayContaining(['json', 'regexp']));
  expect(JSON.parse(answer.text)).toEqual({ ...late, warnings: ['from the recorder', ...late.warnings] });
  expect(await analysedWhileGrowing(readFileSync(data).subarray(0, -4))).toBeUndefined();
});

test('a runtime that writes a jitdump is left until that is whole', async () => {
  const data = recordInPipeMode(PLAIN_NODE, '--perf-prof', '-e', '0');
  expect(cli(['summary', '-i', data]).status).toBe(0);
  expect(await analysedWhileGrowing(readFileSync(data))).toBeUndefined();
});

needs('root', 'mount namespaces', 'bwrap').test('a temporary folder that fills up is named', () => {
  const TMPDIR = scratch();
  const withSmallFolder = ['bwrap', '--dev-bind', '/', '/', '--size', '16384', '--tmpfs', TMPDIR];
  const summary = cliCommand(['summary', '-e', 'page-faults', '-c', '1', '--', PLAIN_NODE, '-e', '0']);
  const { status, stderr } = run([...withSmallFolder, ...summary], { env: { TMPDIR } });
  expect([status, stderr]).toEqual([1, expect.stringContaining(`cannot write the recording in ${TMPDIR}: no space`)]);
});
