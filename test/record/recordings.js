const { chmodSync, copyFileSync, mkdtempSync, rmSync } = require('node:fs');
const { tmpdir } = require('node:os');
const { join } = require('node:path');
const { openPerfData } = require('../..');
const { cli, cliCommand, perf, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

// perf takes any binary whose path starts with /tmp/perf- for a map of JIT code.
const programs = mkdtempSync(join(tmpdir(), 'spin-'));
afterAll(() => rmSync(programs, { recursive: true }));
chmodSync(programs, 0o755);
const SPIN = join(programs, 'spin');
copyFileSync(compile(join(__dirname, 'fixtures', 'spin.c'), ['-O0']), SPIN);

/** The build-id cache of whoever runs the tests stays as it is. */
const RECORD = ['record', '-N'];
const ON_CLOCK = ['-e', 'cpu-clock'];

const newOutput = () => join(scratch(), 'perf.data');
const withEvent = (args) => (args.includes('-e') ? args : [...ON_CLOCK, ...args]);

/** Runs `record` to its end, into a new file. */
function recordTo(args, options) {
  const path = newOutput();
  return { path, ...cli([...RECORD, '-o', path, ...withEvent(args)], options) };
}

function killGroup({ pid }) {
  try {
    process.kill(-pid, 'SIGKILL');
  } catch {
    // All of it has ended.
  }
}

const started = [];
afterEach(() => started.splice(0).forEach(killGroup));

/** Starts a program that goes, with its children, when the test ends. */
function background(command, options) {
  started.push(start(command, { ...options, detached: true }));
  return started.at(-1);
}

function startRecorder(args, options) {
  const path = newOutput();
  return Object.assign(background(cliCommand([...RECORD, '-o', path, ...withEvent(args)]), options), { path });
}

async function startSpinning(threads = 1, prefix = []) {
  const child = background([...prefix, SPIN, '0', String(threads)]);
  await until(() => child.output.stdout.includes('spinning'));
  return child;
}

/** All of a recording, by our own reader. */
async function read(path) {
  const file = await openPerfData(path);
  const records = [];
  for await (const record of file) records.push(record);
  await file.close();
  const ofType = (wanted) => records.filter(({ type }) => type === wanted);
  return { events: file.events, features: file.features, warnings: file.warnings, samples: ofType('SAMPLE'), ofType };
}

/** Waits until a file that is being written holds this many samples. */
const untilSamples = (path, count = 20) =>
  until(() =>
    read(path).then(
      ({ samples }) => samples.length >= count,
      () => false,
    ),
  );

/** The lines that stock perf prints for the samples. It must have nothing to complain about. */
function perfScript(path, fields, more = []) {
  const { status, stdout, stderr } = perf(['script', '-f', '-i', path, '-F', fields, ...more]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout
    .split('\n')
    .map((line) => line.trim().replace(/\s+/g, ' '))
    .filter(Boolean);
}

/** Stock perf's script and report read the file without a word, and see the samples that our reader does. */
async function expectPerfAgrees(path) {
  const recording = await read(path);
  const seconds = (ns) => `${ns / 1_000_000_000n}.${String(ns % 1_000_000_000n).padStart(9, '0')}`;
  const ours = new Set(recording.samples.map(({ tid, time }) => `${tid} ${seconds(time)}:`));
  expect(ours.size).toBeGreaterThan(0);
  expect(new Set(perfScript(path, 'tid,time', ['--ns', '-G']))).toEqual(ours);
  const { status, stderr } = perf([
    'report',
    '-f',
    '-i',
    path,
    '--stdio',
    '-g',
    'none',
    '--no-children',
    '--no-inline',
  ]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return recording;
}

module.exports = {
  SPIN,
  background,
  expectPerfAgrees,
  newOutput,
  perfScript,
  read,
  recordTo,
  startRecorder,
  startSpinning,
  untilSamples,
};
