const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples } = require('../..');
const { cli, perf, run } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const TOUCH = join(__dirname, 'fixtures', 'touch.c');
const PAGES = 20;
const FAULTS = ['-e', 'page-faults:u', '-c', '1'];
const FRAME_POINTERS = ['-fno-omit-frame-pointer', '-fno-optimize-sibling-calls', '-Wl,--build-id'];
/** Neither tool finds anything in the tester's own cache, or asks the tester's servers. */
const ISOLATED = { HOME: '/nonexistent', DEBUGINFOD_URLS: undefined };

const builds = new Map();

/** A copy of the fixture, built with these flags, in a folder of its own. */
function touch(...flags) {
  const key = flags.join(' ');
  if (!builds.has(key)) builds.set(key, compile(TOUCH, ['-O1', '-g', ...FRAME_POINTERS, ...flags]));
  const copy = join(scratch(), 'touch');
  copyFileSync(builds.get(key), copy);
  return copy;
}

function succeeded(result) {
  if (result.status !== 0) throw new Error(`status ${result.status}:\n${result.stderr}`);
  return result.stdout;
}

const tool = (...command) => succeeded(run(command));

/** Records with real perf, and returns the file. */
function recorded(command, options = [...FAULTS, '-g']) {
  const file = join(scratch(), 'perf.data');
  succeeded(
    perf(['record', '-q', '-N', '--no-bpf-event', ...options, '-o', file, '--', ...command], { env: ISOLATED }),
  );
  return file;
}

const script = (file, ...args) => cli(['script', '-i', file, ...args], { env: ISOLATED });
const ourText = (file, ...args) => succeeded(script(file, ...args));
const perfText = (file, ...args) => succeeded(perf(['script', '-f', '-i', file, ...args], { env: ISOLATED }));

/** All the samples, with the warnings as a property. */
async function samplesOf(file, options = {}) {
  const samples = [];
  const warnings = [];
  const isolated = { buildIdDirectory: '/nonexistent', debuginfod: [], onWarning: (text) => warnings.push(text) };
  for await (const sample of readSamples(file, { ...isolated, ...options })) samples.push(sample);
  return Object.defineProperty(samples, 'warnings', { value: warnings.join('\n') });
}

const inFunction = (samples, name) => samples.filter(({ frame }) => frame.name === name);
const namesOf = ({ stack }) => stack.map(({ name }) => name);
const lineOf = (name) =>
  readFileSync(TOUCH, 'utf8')
    .split('\n')
    .findIndex((line) => line.endsWith(`line of ${name}`)) + 1;

module.exports = {
  TOUCH,
  PAGES,
  FAULTS,
  ISOLATED,
  touch,
  tool,
  succeeded,
  recorded,
  script,
  ourText,
  perfText,
  samplesOf,
  inFunction,
  namesOf,
  lineOf,
};
