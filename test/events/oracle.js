// What perf makes of event text, and what we make of it, in one shape.
const { join } = require('node:path');
const { parseEvents } = require('../../dist/events/parse');
const { perf } = require('../support/run');
const { compile } = require('../support/scratch');
const { withSysfs } = require('../support/sysfs');

/** perf's label for each field of the attr that event text decides. */
const FIELDS = {
  type: 'type',
  config: 'config',
  config1: '{ bp_addr, config1 }',
  config2: '{ bp_len, config2 }',
  bpType: 'bp_type',
  pinned: 'pinned',
  exclusive: 'exclusive',
  excludeUser: 'exclude_user',
  excludeKernel: 'exclude_kernel',
  excludeHv: 'exclude_hv',
  excludeIdle: 'exclude_idle',
  excludeHost: 'exclude_host',
  excludeGuest: 'exclude_guest',
  preciseIp: 'precise_ip',
};

function describeAttr(valueOf) {
  const values = Object.keys(FIELDS).map((field) => [field, BigInt(valueOf(field) ?? 0)]);
  return values.flatMap(([field, value]) => (value ? `${field}=0x${value.toString(16)}` : [])).join(' ');
}

/** The attrs that `perf -vv` printed, each as a map from label to text, with `leader` set. */
function printedAttrs(log) {
  const blocks = log.matchAll(/^perf_event_attr:\n((?: {2}.*\n)+)-+\n.*group_fd (-?\d+)/gm);
  return [...blocks].map(([, body, groupFd]) => {
    const fields = [...body.matchAll(/^ {2}(\{.*\}|\w+) +(.*)$/gm)].map(([, label, value]) => [label, value]);
    return { ...Object.fromEntries(fields), leader: groupFd === '-1' };
  });
}

let preload;

/** perf takes PMUs and tracepoints in the order of their folders, so the lists are sorted. */
function askPerf(texts, sysfs, options = []) {
  preload ??= compile(join(__dirname, 'fixtures/open-anything.c'), ['-shared', '-fPIC']);
  const events = texts.flatMap((text) => ['-e', text]);
  const { status, stderr } = perf(['stat', '-vv', '-x;', ...options, ...events, 'true'], {
    env: { SYSFS_PATH: sysfs, LD_PRELOAD: preload },
  });
  if (status !== 0) return { error: stderr };
  const groups = [];
  // Those with no read_format are perf's own probes.
  for (const attr of printedAttrs(stderr).filter((printed) => printed.read_format)) {
    if (attr.leader) groups.push([]);
    groups.at(-1).push(describeAttr((field) => attr[FIELDS[field]]));
  }
  const rows = stderr.split('\n').map((line) => line.split(';'));
  const names = rows.filter((row) => row.length > 4).map(([, unit, name]) => `${name} [${unit}]`);
  return { groups: groups.sort(), names: names.sort() };
}

function askUs(texts, sysfs, { nameOf = ({ name }) => name, ...options } = {}) {
  const groups = withSysfs(sysfs, () => parseEvents(texts, options));
  const specs = groups.flatMap(({ members }) => members);
  const rows = new Map(specs.map((spec) => [`${spec.origin} ${nameOf(spec)}`, `${nameOf(spec)} [${spec.unit}]`]));
  return {
    groups: groups.map(({ members }) => members.map(({ attr }) => describeAttr((field) => attr[field]))).sort(),
    names: [...rows.values()].sort(),
  };
}

/** The error that parsing throws. */
function errorOf(selector, sysfs, options) {
  try {
    withSysfs(sysfs, () => parseEvents([selector], options));
  } catch (error) {
    return error;
  }
  throw new Error(`${JSON.stringify(selector)} was accepted`);
}

/** Every spec of the text, groups aside. */
const specsOf = (selector, sysfs, options) =>
  withSysfs(sysfs, () => parseEvents([selector], options)).flatMap(({ members }) => members);

module.exports = { askPerf, askUs, errorOf, printedAttrs, specsOf };
