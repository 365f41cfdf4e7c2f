// Every event and metric of every x86 and arm64 table, against what perf's generator makes of the same files.
// It is a program of its own, because this takes twice as long in jest's sandbox. It prints what it found as JSON.
globalThis.afterAll = (cleanUp) => process.on('exit', cleanUp);

const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { isDeepStrictEqual } = require('node:util');
const { addMetrics } = require('../../dist/count/metrics/select');
const { parseEvents } = require('../../dist/events/parse');
const { lookAtMachine } = require('../../dist/events/resolution');
const { Table } = require('../../dist/events/tables/table');
const { run } = require('../support/run');
const { inventSysfs, withSysfs } = require('../support/sysfs');
const { armCore, goldenCove, gracemont } = require('./machines');
const { TABLES } = require('./model');

/** No real PMU has all these terms, so each gets bits of its own. */
function wideFormat() {
  const format = { event: 'config:0-15', umask: 'config:16-63' };
  const terms = `ch_mask:16 fc_mask:4 cmask:8 thresh:8 edge:1 inv:1 occ_sel:2 filter_opc:10 filter_nc:1 filter_tid:8 |
    filter_state:8 rdwrmask:2 enallcores:1 enallslices:1 sliceid:3 threadmask:8 eventid:6 type:4 axi_mask:16 axi_id:12`;
  for (const [index, list] of terms.split('|').entries()) {
    let low = 0;
    for (const [name, bits] of list
      .trim()
      .split(/\s+/)
      .map((term) => term.split(':')))
      format[name] = `config${2 + index}:${low}-${(low += Number(bits)) - 1}`;
  }
  return format;
}

/** The kernel's own, but for the upper bits of umask. Tables repeat the two masks there, so both ways must agree. */
const IIO = { event: 'config:0-7', umask: 'config:8-15', ch_mask: 'config:36-47', fc_mask: 'config:48-50' };
const IIO_AS_IN_TABLES = { ...IIO, umask: 'config:8-15,32-63' };
const X86_CORE = { ...goldenCove.format, event: 'config:0-7,32-35', any: 'config:21' };
/** Where the kernel's name for a PMU is not perf's for the unit, with a number. */
const KERNEL_NAMES = {
  uncore_hac_cbo: 'uncore_hac_cbox_0',
  uncore_imc_dclk: 'uncore_imc_0',
  'hisi_sccl,ddrc': 'hisi_sccl1_ddrc2',
  'hisi_sccl,hha': 'hisi_sccl1_hha2',
  'hisi_sccl,l3c': 'hisi_sccl1_l3c2',
  'hisi_sicl,cpa': 'hisi_sicl0_cpa0',
  imx8_ddr: 'imx8_ddr0',
  imx9_ddr: 'imx9_ddr0',
  ali_drw: 'ali_drw_23080',
};
const kernelName = (unit) => KERNEL_NAMES[unit] ?? (/_\d$|^cpu_/.test(unit) ? unit : `${unit}_0`);

function encode(terms, format) {
  const attr = { config: 0n, config1: 0n, config2: 0n, config3: 0n };
  for (const [term, text] of terms.split(',').map((pair) => pair.trim().split('='))) {
    if (term === 'period') continue;
    const [field, ranges] = (format[term] ?? `${term}:0-63`).split(':');
    // Some of Nehalem's events name a register and no value for it.
    let value = text === 'None' ? 0n : BigInt(text);
    for (const [low, high = low] of ranges.split(',').map((range) => range.split('-').map(BigInt))) {
      attr[field] |= BigInt.asUintN(Number(high - low + 1n), value) << low;
      value >>= high - low + 1n;
    }
  }
  return Object.values(attr).join();
}

/** An id that each table is the first to cover. */
function idsOfTables() {
  const hex = (count) => Array.from({ length: count }, (_, number) => number.toString(16).toUpperCase());
  const families = ['GenuineIntel-6', 'AuthenticAMD-23', 'AuthenticAMD-25', 'AuthenticAMD-26'];
  const x86 = families.flatMap((family) => hex(256).flatMap((model) => [0, 7].map((step) => [family, model, step])));
  const ids = new Map();
  for (const architecture of ['x86', 'arm64']) {
    const taken = new Set();
    for (const line of readFileSync(join(TABLES, 'arch', architecture, 'mapfile.csv'), 'utf8').match(/^[0AG].*/gm)) {
      const [pattern, , name] = line.split(',');
      const whole = new RegExp(`^${pattern.replaceAll('[:xdigit:]', '0-9A-F')}(-[07])?$`);
      const covered =
        architecture === 'arm64' ? [pattern] : x86.map((id) => id.join('-')).filter((id) => whole.test(id));
      ids.set(
        `${architecture}/${name}`,
        covered.find((id) => !taken.has(id)),
      );
      for (const id of covered) taken.add(id);
    }
  }
  return ids;
}

const textOf = (table) =>
  readdirSync(join(TABLES, 'arch', table))
    .filter((name) => name.includes('metric') || table.endsWith('/sys'))
    .map((name) => readFileSync(join(TABLES, 'arch', table, name), 'utf8'))
    .join();

/** The PMUs of a table, with the events that its metrics expect of the kernel. */
function pmusFor(table, { events }) {
  const text = textOf(table).replaceAll('\\', '');
  const identifier = /"Compat": "\(?([\w.]+)/.exec(text)?.[1];
  const units = new Set(events.map(([, unit]) => unit));
  const pmus = table.startsWith('arm64')
    ? { armv8_pmuv3_0: armCore }
    : units.has('cpu_core')
      ? { cpu_core: { ...goldenCove, cpus: '0' }, cpu_atom: { ...gracemont, cpus: '1' } }
      : { cpu: { ...goldenCove, format: X86_CORE } };
  const add = (name) =>
    (pmus[name] ??= {
      type: 20 + Object.keys(pmus).length,
      cpumask: '0',
      format: name === 'uncore_iio_0' ? IIO : wideFormat(),
      events: {},
    });
  for (const unit of units) if (unit !== 'default_core') add(kernelName(unit));
  for (const [, pmu, alias] of text.matchAll(/\b(msr|power|cstate_\w+|imx\d_ddr0)@([a-z][\w-]*)/g))
    add(pmu).events[alias] = 'event=1';
  if (table.startsWith('x86')) add('msr').events.tsc = 'event=0';
  for (const [alias] of text.matchAll(/\b(hnf|rnid|sbsx)_\w+(?= [*/]|",\s*"MetricGroup)/g)) {
    if (!events.some(([name]) => name === alias)) add('arm_cmn_0').events[alias] = 'eventid=1';
  }
  for (const [name, pmu] of Object.entries(pmus)) if (identifier && pmu.cpumask) pmus[name] = { ...pmu, identifier };
  return pmus;
}

function wrongEvents({ events }, pmus, machine) {
  const core = Object.keys(pmus)[0];
  // Of two with one name, perf keeps the later.
  const distinct = [...new Map(events.map((event) => [`${event[0]} ${event[1]}`, event])).values()];
  const parse = (names) => parseEvents(names, { machine }).flatMap(({ members }) => members);
  const specs = new Map(parse(distinct.map(([name]) => name)).map((spec) => [`${spec.key} ${spec.pmu}`, spec]));
  return distinct.flatMap(([name, unit, terms]) => {
    const pmu = unit === 'default_core' ? core : kernelName(unit);
    const spec = specs.get(`${name} ${pmu}`);
    const { config, config1 = 0n, config2 = 0n, config3 = 0n } = spec?.attr ?? {};
    const ours = [config, config1, config2, config3].join();
    return ours === encode(terms, pmus[pmu].format === IIO ? IIO_AS_IN_TABLES : pmus[pmu].format)
      ? []
      : `${name}: ${ours} is not ${pmu}/${terms}/`;
  });
}

/** A run that names few events finds them in the files' bytes, and must find what parsing all of them would. */
function wronglyFound(table) {
  const folder = join(TABLES, 'arch', table);
  if (!table.startsWith('x86')) return [];
  const whole = Table.whole(folder);
  const names = whole.entries().flatMap(({ EventName }, index) => (index % 40 === 0 && EventName) || []);
  const quick = Table.onDemand(folder);
  // One in mixed case makes it parse everything.
  const plain = names.filter((name) => name === name.toUpperCase() || name === name.toLowerCase());
  return plain.filter((name) => !isDeepStrictEqual(quick.eventsNamed(name), whole.eventsNamed(name)));
}

function wrongMetrics({ metrics }, machine) {
  if (metrics.length === 0) return [];
  const groups = [];
  const { formulas, warnings } = addMetrics(groups, [...new Set(metrics)], { machine, cpus: [0, 1] });
  const isShare = ({ attr, pmu }) => /^cpu(_core)?$/.test(pmu) && /^8[0-7]00$/.test(attr.config.toString(16));
  const isLed = ({ members }) => !members.some(isShare) || members[0].attr.config === 0x400n;
  return [
    ...warnings.filter((warning) => !warning.includes('retirement latency')),
    ...metrics.filter((wanted) => !formulas.some(({ name }) => name.toLowerCase() === wanted.toLowerCase())),
    ...groups.filter((group) => !isLed(group)).map(({ members }) => `{${members.map(({ key }) => key)}} lacks slots`),
  ];
}

function checkEveryTable() {
  const tables = JSON.parse(run(['python3', join(__dirname, 'fixtures/ask-jevents.py'), TABLES]).stdout);
  const ids = idsOfTables();
  const files = { 'devices/system/cpu/cpu0/tsc_freq_khz': 2e6, 'firmware/acpi/tables/NFIT': '' };
  const problems = Object.entries(tables).flatMap(([table, content]) => {
    // The tables of a system go by their PMUs' identifiers, on any Arm core.
    Object.assign(process.env, {
      PERF_NODE_TABLES: TABLES,
      PERF_CPUID: table.endsWith('/sys') ? '0x1' : ids.get(table),
    });
    const pmus = pmusFor(table, content);
    return withSysfs(inventSysfs({ pmus, files }), () => {
      const machine = lookAtMachine();
      const attempt = (check) => {
        try {
          return check().map((problem) => `${table}: ${problem}`);
        } catch (error) {
          return `${table}: ${error.message}`;
        }
      };
      // Listing parses all of the table, which is quicker than a search for each of its events.
      machine.tables().eventNames();
      return [
        () => wronglyFound(table),
        () => wrongEvents(content, pmus, machine),
        () => wrongMetrics(content, machine),
      ].flatMap(attempt);
    });
  });
  const total = (kind) => Object.values(tables).reduce((sum, content) => sum + content[kind].length, 0);
  return { problems, events: total('events'), metrics: total('metrics') };
}

console.log(JSON.stringify(checkEveryTable()));
