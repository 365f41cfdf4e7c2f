const { readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples } = require('../../../dist/samples/read-samples');
const { cliCommand, ROOT, run, start, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');

const REGISTER = join(ROOT, 'dist', 'register.js');
const WORK = readFileSync(join(__dirname, 'fixtures', 'work.js'), 'utf8');

/** A folder with work.js, and an app.js that runs `source` with all of work.js in scope. */
function project(source, files = {}) {
  const app = `const { burn, coldCaller, make } = require('./work.js');\n${source}`;
  return scratch({ 'work.js': WORK, 'app.js': app, ...files });
}

const recordCommand = (data, flags) =>
  cliCommand(['record', '-e', 'cpu-clock', '-F', '1999', '-g', '--all-user', '-N', '-o', data, ...flags]);

/** Records a command in `cwd`, and gives its result with the path of the recording as `data`. */
function record(command, cwd, { flags = [], env, prefix = [] } = {}) {
  const data = join(scratch(), 'perf.data');
  return { data, ...run([...prefix, ...recordCommand(data, [...flags, '--', ...command])], { cwd, env }) };
}

async function samplesOf(input, options = {}) {
  const samples = [];
  for await (const sample of readSamples(input, { config: false, ...options })) samples.push(sample);
  return samples;
}

/** The names of the frames of generated code in a recording. */
async function namesIn(input, options) {
  const frames = (await samplesOf(input, options)).flatMap(({ stack }) => stack);
  return [...new Set(frames.filter(({ kind }) => kind === 'js').map(({ name }) => name))];
}

/** Matches the merged name of a function. */
const named = (name, file = '') => expect.stringMatching(new RegExp(`^JS:${name} .*${file}`));

/** Runs `body` beside a program that has printed "ready". */
async function withService(command, options, body) {
  const service = start(command, options);
  try {
    await until(() => service.output.stdout.includes('ready') || service.exitCode !== null);
    return await body(service);
  } finally {
    service.kill('SIGKILL');
    await service.done;
  }
}

/** Records a process until `isEnough` says so, by default once there are some hundred samples. */
async function attach(pid, isEnough, target = ['-p', String(pid)]) {
  const data = join(scratch(), 'perf.data');
  const recorder = start(recordCommand(data, target));
  const size = () => statSync(data, { throwIfNoEntry: false })?.size ?? 0;
  const cpuTicks = () => Number(readFileSync(`/proc/${pid}/stat`, 'utf8').split(' ')[13]);
  await until(() => size() > 4096 || recorder.exitCode !== null);
  const before = cpuTicks();
  await until(isEnough ?? (() => cpuTicks() > before + 15));
  recorder.kill('SIGINT');
  return { data, ...(await recorder.done) };
}

module.exports = { REGISTER, attach, project, recordCommand, record, samplesOf, namesIn, named, withService };
