// Runs perf-node and perf on a model of a machine: fixtures/pmu-model.c, with a tree of machines.js.
const { chmodSync, existsSync, readFileSync } = require('node:fs');
const { release } = require('node:os');
const { join } = require('node:path');
const { cliCommand, ROOT, run } = require('../support/run');
const { compile, scratch } = require('../support/scratch');
const { inventSysfs } = require('../support/sysfs');
const { MACHINES } = require('./machines');

const TABLES = join(ROOT, 'build', 'pmu-events');
/** For `needs`. */
const HAS_TABLES = { "the kernel's pmu-events": existsSync(TABLES) };
const [major, minor] = release().split('.').map(Number);
/** The model opens real events on CPUs 0 and 1, and the product asks the real kernel for its version. */
const HAS_MODEL = ['root', 'two CPUs', { 'Linux 6.6': major > 6 || (major === 6 && minor >= 6) }];

const trees = new Map();
let library;

function environmentOf(machine) {
  library ??= compile(join(__dirname, 'fixtures/pmu-model.c'), ['-shared', '-fPIC']);
  if (!trees.has(machine)) trees.set(machine, inventSysfs(MACHINES[machine]));
  return {
    LD_PRELOAD: [process.env.LD_PRELOAD, library].filter(Boolean).join(':'),
    PMU_MODEL: machine,
    SYSFS_PATH: trees.get(machine),
    PERF_CPUID: MACHINES[machine].id,
    PERF_NODE_TABLES: existsSync(TABLES) ? TABLES : '',
  };
}

const isOfPmu = ({ type }) => type !== 1 && type !== 2 && type !== 5;

/** The groups that were opened in the end, on the first CPU of each. A descriptor that is given out again was closed. */
function groupsOf(calls) {
  const open = new Map();
  for (const call of calls.filter(({ errno, readFormat }) => errno === 0 && readFormat !== 0)) {
    open.delete(call.fd);
    if (call.leader < 0) open.set(call.fd, [call]);
    else open.get(call.leader)?.push(call);
  }
  const groups = [...open.values()].map((group) => group.filter(isOfPmu)).filter((group) => group.length > 0);
  const firstCpu = ([{ type, config }]) =>
    Math.min(...groups.flatMap(([leader]) => (leader.type === type && leader.config === config ? leader.cpu : [])));
  return groups.filter((group) => group[0].cpu === firstCpu(group));
}

/** The result of `run`, with the `calls` that reached a PMU, the `groups` that stayed open, and its `cwd`. */
function runOn(machine, command, { env, cwd = scratch() } = {}) {
  const log = join(scratch({ calls: '' }), 'calls');
  chmodSync(log, 0o666);
  const result = run(command, { cwd, env: { ...environmentOf(machine), PMU_MODEL_LOG: log, HOME: cwd, ...env } });
  const all = readFileSync(log, 'utf8')
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
  return { ...result, cwd, all, calls: all.filter(isOfPmu), groups: groupsOf(all) };
}

const cliOn = (machine, args, options) => runOn(machine, cliCommand(args), options);
const configsOf = ({ groups }) => groups.map((group) => group.map(({ config }) => config).join());

/** The fields of each line of `stat -x';'`. */
const rowsOf = ({ stderr }) =>
  stderr
    .split('\n')
    .map((line) => line.split(';'))
    .filter((fields) => fields.length > 4);

module.exports = { HAS_MODEL, HAS_TABLES, TABLES, cliOn, configsOf, environmentOf, rowsOf, runOn };
