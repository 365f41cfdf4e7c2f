const { randomBytes } = require('node:crypto');
const { existsSync, readFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { readSamples, record } = require('../..');
const { describeEvent, withFreeNames } = require('../../dist/probe/definition');
const { install, uninstall } = require('../../dist/probe/install');
const { planProbes } = require('../../dist/probe/plan');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { uprobeDefinitions } = require('../support/uprobes');

const UPROBE_EVENTS = '/sys/kernel/tracing/uprobe_events';
const UPROBES = { uprobes: existsSync(UPROBE_EVENTS) && process.getuid() === 0 };
const X64 = { 'x86-64': process.arch === 'x64' };

const fixture = (name) => join(__dirname, 'fixtures', name);

function succeed(command, options) {
  const { status, stdout, stderr } = run(command, options);
  if (status !== 0) throw new Error(`${command.join(' ')} failed:\n${stderr}`);
  return stdout;
}

const built = new Map();

/** Builds a fixture once, with a command such as 'clang -O2 -g'. */
function build(name, command, output = basename(name).replace(/\.\w+$/, '')) {
  const key = `${name} ${command} ${output}`;
  if (!built.has(key)) {
    built.set(key, join(scratch(), output));
    succeed([...command.split(' '), fixture(name), '-o', built.get(key)]);
  }
  return built.get(key);
}

/** The line of shapes.c that ends in this comment, from the one that declares `from` if that is given. */
function lineOf(comment, from) {
  const lines = readFileSync(fixture('shapes.c'), 'utf8').split('\n');
  const base = from ? lines.findIndex((line) => line.includes(` ${from}(`)) : -1;
  return lines.findIndex((line) => line.endsWith(`// ${comment}`)) - base;
}

// The kernel has one list of probes for the whole machine, so each test has a group of its own.
const PREFIX = `test_${randomBytes(6).toString('hex')}_`;
let groups = 0;
const newGroup = () => `${PREFIX}${groups++}`;
afterAll(() => UPROBES.uprobes && uninstall(`${PREFIX}*:*`));

const registered = (group) => uprobeDefinitions().filter((line) => line.includes(`:${group}/`));

/** As `probes.define`, without the cost of a worker. */
const define = (texts, options) =>
  withFreeNames(planProbes([texts].flat(), options).events).map((event) => describeEvent(event));

/** What follows the place in each definition. */
const fetches = (text, options) =>
  define(text, options).flatMap(({ definitions }) => definitions.map((line) => line.split(' ').slice(2).join(' ')));

function failure(work) {
  try {
    work();
  } catch ({ code, message, hint }) {
    return { code, message, hint };
  }
  return undefined;
}

/** Records a command with probes given by name, and gives the fields of each hit under those names. */
async function hits(executable, probes, command) {
  const group = newGroup();
  const texts = Object.entries(probes).map(([name, text]) => `${group}:${name}=${text}`);
  const added = await install(planProbes(texts, { executable }), {});
  const output = join(scratch(), 'perf.data');
  const events = added.events.map(({ event }) => event);
  await record({ command, events, output, js: false, stdio: 'ignore', mmapPages: 512, buildIds: 'skip' }).finally(
    added.remove,
  );
  const found = Object.fromEntries(events.map((event) => [event.split(':')[1], []]));
  for await (const { event, fields } of readSamples(output)) {
    const own = Object.entries(fields).filter(([name]) => !name.startsWith('__probe'));
    found[event.split(':')[1]].push(Object.fromEntries(own));
  }
  return found;
}

const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

module.exports = {
  UPROBES,
  X64,
  fixture,
  succeed,
  build,
  lineOf,
  newGroup,
  registered,
  define,
  fetches,
  failure,
  hits,
  times,
};
