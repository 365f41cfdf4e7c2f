// Finding, adding and using the vendors' tables.
const { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, renameSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const { PerfError } = require('../../dist/base/errors');
const { coversCpu } = require('../../dist/events/tables/cpu-id');
const { libpfm } = require('../../dist/native/pfm');
const { needs } = require('../support/needs');
const { cli, ROOT, run, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');
const { inventSysfs } = require('../support/sysfs');
const { armCore, goldenCove, gracemont, midrs } = require('./machines');
const { cliOn, configsOf, HAS_MODEL, HAS_TABLES, runOn, TABLES } = require('./model');

const SYSFS_PATH = inventSysfs({ pmus: { cpu: goldenCove } });
const event = (EventName, EventCode, more) => ({ EventName, EventCode, ...more });

/** A pmu-events folder with one table, below `prefix`. */
const invented = (prefix, entries) =>
  scratch({
    [`${prefix}arch/x86/mapfile.csv`]: 'Family-model,Version,Filename,EventType\nInvented-6-(1|2A),v1,first,core\n',
    [`${prefix}arch/x86/first/all.json`]: JSON.stringify(entries),
  });

/** Runs commands as a user with a home of their own, on a processor that only `invented` knows. */
function newUser() {
  const home = scratch();
  const env = {
    HOME: home,
    XDG_DATA_HOME: undefined,
    PERF_NODE_TABLES: undefined,
    PERF_CPUID: 'Invented-6-2A-3',
    SYSFS_PATH,
  };
  const perfNode = (...args) => cli(args, { env });
  const encodings = () => JSON.parse(perfNode('list', '--json', 'work.*').stdout).map(({ Encoding }) => Encoding);
  return { perfNode, encodings, env, store: join(home, '.local/share/perf-node/tables') };
}

test.each([
  ['GenuineIntel-6-55-[01234]', 'GenuineIntel-6-55-4', true],
  ['GenuineIntel-6-55-[01234]', 'GenuineIntel-6-55-7', false],
  ['GenuineIntel-6-8F', 'GenuineIntel-6-8F', true],
  ['AuthenticAMD-25-([245][[:xdigit:]]|[[:xdigit:]])', 'AuthenticAMD-25-11-1', false],
  ['AuthenticAMD-25-[[:xdigit:]]+', 'AuthenticAMD-25-A0-1', true],
  ['0x410fd493', '0x00000000410fd492', false],
  ['0x410fd493', '0x00000000411fd490', true],
  ['0x410fd490', '0x00000000410fd4f0', false],
  ['(', 'GenuineIntel-6-8F', false],
])('%s covers %s: %s', (pattern, id, covers) => {
  expect(coversCpu(pattern, id)).toBe(covers);
});

needs({ x64: process.arch === 'x64' }).test("this CPU's id has the numbers of /proc/cpuinfo", () => {
  const field = (name) => new RegExp(`^${name}\\s*: (.*)`, 'm').exec(readFileSync('/proc/cpuinfo', 'utf8'))[1];
  const [vendor, family, model] = JSON.parse(cli(['tables', '--json']).stdout).cpus[0].id.split('-');
  expect([vendor, family, String(parseInt(model, 16))]).toEqual(['vendor_id', 'cpu family', 'model'].map(field));
});

describe('tables add', () => {
  test('takes a pmu-events folder, a kernel tree and its tarball, each in place of the last', () => {
    const { perfNode, encodings, store } = newUser();
    const withCode = (prefix, code) => invented(prefix, [event('WORK.DONE', code)]);
    const tarball = join(scratch(), 'linux:9.tar.gz');
    run(['tar', '-czf', tarball, '-C', withCode('linux-9/tools/perf/pmu-events/', '3'), 'linux-9']);
    for (const [index, path] of [withCode('', '1'), withCode('tools/perf/pmu-events/', '2'), tarball].entries()) {
      expect(perfNode('tables', 'add', path).stdout).toContain(`${store} (from ${path})`);
      expect(encodings()).toEqual([`cpu/event=0x${index + 1}/`]);
    }
    expect(perfNode('doctor').stdout).toContain(`yes  vendors' events and metrics (${store}/arch/x86/first)`);
    expect(perfNode('tables', 'remove').status).toBe(0);
    expect(readdirSync(join(store, '..'))).toEqual([]);
    expect(perfNode('doctor').stdout).toMatch(/no table covers Invented-6-2A-3\n.*tables add PATH/);
  });

  test('refuses what is unusable, and keeps the tables that it has', () => {
    const { perfNode, encodings, store } = newUser();
    perfNode('tables', 'add', invented('', [event('WORK.DONE', '1')]));
    const escaping = scratch({ 'arch/x86/mapfile.csv': 'Invented-6-2A,v1,../../..,core' });
    for (const [path, message] of [
      [scratch(), /has no arch\/x86\/mapfile.csv/],
      [join(scratch(), 'absent'), /no such file/],
      [join(scratch({ 'a.tar': 'text' }), 'a.tar'), /cannot be unpacked: tar:/],
      [invented('', {}), /all.json does not hold an array/],
      [escaping, /names no folder of tables on line 1/],
    ]) {
      const { status, stderr } = perfNode('tables', 'add', path);
      expect([status === 0, stderr]).toEqual([false, expect.stringMatching(message)]);
    }
    expect([encodings(), readdirSync(join(store, '..'))]).toEqual([['cpu/event=0x1/'], ['tables']]);
  });

  test('a store of version 1 is read, and `tables list --json` has all that its version 1 had', () => {
    const { perfNode, store } = newUser();
    cpSync(join(__dirname, 'fixtures/tables-v1'), store, { recursive: true });
    const kept = readFileSync(join(__dirname, 'fixtures/tables-list-v1.json'), 'utf8').replaceAll('STORE', store);
    expect(JSON.parse(perfNode('tables', 'list', '--json').stdout)).toMatchObject(JSON.parse(kept));
  });
});

describe('names that cannot be counted', () => {
  const { perfNode, env } = newUser();

  test.each([
    ['stat', '-e', 'l2_rqsts.miss'],
    ['stat', '-e', 'cpu/l2_rqsts.miss/'],
    ['stat', '-M', 'TopdownL2'],
    ['record', '-e', 'ls_dispatch.ld_dispatch:u'],
  ])('without a table, %s %s %s gives the remedy', (...args) => {
    const options = { env: { ...env, LIBPFM_FORCE_PMU: 'perf' }, cwd: scratch() };
    expect(cli([...args, 'true'], options).stderr).toMatch(
      /none for this CPU \(Invented-6-2A-3\).*perf-node-tables.*tables add/,
    );
  });

  test('with one, the error is the nearest name or the missing PMU, and a group keeps its other metrics', () => {
    const metric = (MetricName, MetricExpr) => ({ MetricName, MetricExpr, MetricGroup: 'Mixed' });
    const entries = [
      event('UNC_M.READS', '4', { Unit: 'iMC' }),
      metric('far', 'UNC_M.READS'),
      metric('near', 'faults'),
    ];
    perfNode('tables', 'add', invented('', entries));
    const stat = (...args) => perfNode('stat', '-x,', ...args, 'true').stderr;
    expect(stat('-e', 'unc_m.raeds')).toContain("Did you mean 'unc_m.reads'?");
    expect(stat('-e', 'unc_m.reads')).toContain('counted by the iMC PMU, which the kernel does not offer');
    expect(stat('-M', 'far')).toMatch(/^perf-node: the metric far: /);
    expect(stat('-M', 'Mixed')).toMatch(/,near\n[^]*left out the metric far|left out the metric far[^]*,near\n/);
  });
});

test('a run that names nothing of a vendor reads no table', () => {
  const broken = invented('', 'not a table');
  const env = { ...newUser().env, PERF_NODE_TABLES: broken };
  const events = 'cycles,slots,r1a8,cpu/r1a8/,cpu/cycles/,cpu/event=1,edge/,cpu/mem-loads/u';
  expect(cli(['stat', '-e', events, '-M', 'IPC,OS', 'true'], { env }).status).toBe(0);
  expect(cli(['list', 'sw', 'hw'], { env }).status).toBe(0);
  expect(cli(['stat', '-e', 'work.done', 'true'], { env }).stderr).toContain('does not hold an array');
});

test("a table's metrics come after built-in ones, unless its folder is named", () => {
  const tables = invented('', [{ MetricName: 'ipc', MetricExpr: 'faults / faults' }]);
  const env = { ...newUser().env, PERF_NODE_TABLES: tables };
  const stat = (...args) => cli(['stat', '-x,', '-M', 'IPC', ...args, 'true'], { env }).stderr;
  expect(stat()).toContain('instructions');
  expect(stat('--metric-tables', join(tables, 'arch/x86/first'))).toContain('1.00,ipc');
});

test('a retirement latency gives way to its limit, with a warning', () => {
  const metric = (MetricName, MetricExpr) => ({ MetricName, MetricExpr, MetricGroup: 'R' });
  const entries = [metric('limited', 'min(cpu@x@R, 7) * faults / faults'), metric('open', 'cpu@x@R * faults')];
  const folder = join(invented('', entries), 'arch/x86/first');
  const source = `const { metrics, warnings } = await perf.stat({ command: ['true'], metrics: 'R', metricTables: process.argv[1] });
    console.log(JSON.stringify([metrics.limited, 'open' in metrics, warnings]))`;
  const expected = [7, false, [expect.stringMatching(/^limited, open: .*retirement latency/)]];
  expect(JSON.parse(run([...scriptCommand(source), folder]).stdout)).toEqual(expected);
});

needs(HAS_TABLES).describe("with the kernel's tables", () => {
  needs('python3').test('every event encodes as perf would encode it, and every metric plans', () => {
    // Ten seconds of CPU time can take minutes on a loaded machine.
    const { stdout } = run([process.execPath, join(__dirname, 'every-table.js')], { timeout: 600_000 });
    const { problems, events, metrics } = JSON.parse(stdout);
    expect([problems, events > 40_000, metrics > 4000]).toEqual([[], true, true]);
  });

  const listed = (env, ...args) =>
    JSON.parse(cli(['list', '--json', ...args], { env: { PERF_NODE_TABLES: TABLES, ...env } }).stdout);

  test('list has the events of each kind of core, and hides those that were replaced', () => {
    const pmus = { cpu_core: { ...goldenCove, cpus: '0' }, cpu_atom: { ...gracemont, cpus: '1' } };
    const env = { SYSFS_PATH: inventSysfs({ pmus }), PERF_CPUID: 'GenuineIntel-6-97-2' };
    const units = listed(env, 'longest_lat_cache.miss').map(({ Unit, Encoding }) => `${Unit} ${Encoding}`);
    expect(units.sort()).toEqual(['atom', 'core'].map((kind) => `cpu_${kind} cpu_${kind}/event=0x2e,umask=0x41/`));
    expect([[], ['--deprecated']].map((args) => listed(env, 'arith.divider_active', ...args).length)).toEqual([0, 1]);
  });

  needs(...HAS_MODEL).test('each kind of Arm core has the table of its own id', () => {
    const pmus = { armv8_cortex_a55: { ...armCore, cpus: '0' }, armv8_cortex_a76: { ...armCore, type: 9, cpus: '1' } };
    const env = { SYSFS_PATH: inventSysfs({ pmus, files: midrs('0x00000000412fd050', '0x00000000414fd0b1') }) };
    const unitsOf = (name) => listed(env, name).flatMap(({ Unit, EventName }) => (EventName === name ? Unit : []));
    expect([unitsOf('stall_frontend_tlb'), unitsOf('l1d_cache').length]).toEqual([['armv8_cortex_a55'], 2]);
  });

  test('the optional package has them and their licence, and is found beside perf-node', () => {
    const project = scratch();
    expect(run([process.execPath, join(ROOT, 'scripts/run.js'), 'pack-tables', project]).status).toBe(0);
    const modules = join(project, 'node_modules');
    mkdirSync(modules);
    run([
      'tar',
      '-xf',
      join(
        project,
        readdirSync(project).find((name) => name.endsWith('.tgz')),
      ),
      '-C',
      modules,
    ]);
    renameSync(join(modules, 'package'), join(modules, 'perf-node-tables'));
    expect(existsSync(join(modules, 'perf-node-tables/LICENSES/preferred/GPL-2.0'))).toBe(true);
    symlinkSync(ROOT, join(modules, 'perf-node'));
    const env = { ...newUser().env, PERF_CPUID: 'AuthenticAMD-26-2-1' };
    const source = "console.log(require('perf-node').vendorTables.list().cpus[0].table.folder)";
    const { stdout } = run([process.execPath, '--preserve-symlinks', '-e', source], { cwd: project, env });
    expect(stdout).toBe(`${modules}/perf-node-tables/pmu-events/arch/x86/amdzen5\n`);
  });

  needs(...HAS_MODEL).test('top and the library take their names', () => {
    const source = `const events = 'l2_rqsts.miss';
      perf.openCounters({ events }).close();
      await (await perf.startLiveProfile({ pid: process.pid, events })).stop();`;
    const { calls, stderr } = runOn('sapphire-rapids', scriptCommand(source));
    const periods = new Set(calls.flatMap(({ config, period }) => (config === '3f24' ? period > 0 : [])));
    expect([stderr, [...periods]]).toEqual(['', [false, true]]);
  });
});

needs(...HAS_MODEL, HAS_TABLES, {
  libpfm4: !(libpfm.find() instanceof PerfError),
  x64: process.arch === 'x64',
}).describe('libpfm4', () => {
  const stat = (name, env) =>
    cliOn('sapphire-rapids', ['stat', '-x;', '-e', name, 'true'], { env: { LIBPFM_FORCE_PMU: 'spr', ...env } });

  test('comes after the tables, says when it answers, and is refused where it is wrong', () => {
    const none = { PERF_NODE_TABLES: '' };
    const [right, wrong] = [stat('topdown.backend_bound_slots'), stat('topdown.backend_bound_slots', none)];
    expect([configsOf(right), right.stderr.includes('libpfm4')]).toEqual([['2a4'], false]);
    expect([wrong.calls, wrong.stderr]).toEqual([[], expect.stringMatching(/wrongly[^]*tables add PATH/)]);
    expect(stat('cpu/inst_retired.any_p/', none).stderr).toContain('libpfm4 encoded it, as config=0xc0');
  });

  /** Other ways to count the same thing: a fixed counter's own code, or a threshold that no core reaches. */
  const EQUIVALENT = /^(inst_retired\.any|uops_retired\.total_cycles)$/;

  test.each([
    ['spr', 'GenuineIntel-6-8F-8'],
    ['icx', 'GenuineIntel-6-6A-6'],
    ['skl', 'GenuineIntel-6-5E-3'],
    ['bdw_ep', 'GenuineIntel-6-4F-1'],
  ])("gives each of %s's names the table's code, or is refused", (model, PERF_CPUID) => {
    const source = `const { parseEvents } = require('./dist/events/parse');
      const codeOf = (name) => { const { config, config1 = 0n } = parseEvents([name])[0].members[0].attr; return config + ' ' + config1; };
      const events = perf.listEvents({ filters: ['vendor'] }).map(({ name, encoding }) => [name, codeOf(encoding)]);
      process.env.PERF_NODE_TABLES = '';
      const { libpfm } = require('./dist/native/pfm');
      const known = events.filter(([name]) => libpfm.find().encode(name).status === 0);
      const differs = ([name, code]) => { try { return codeOf(name) !== code; } catch ({ message }) { return !/wrongly/.test(message); } };
      console.log(JSON.stringify([known.length, known.filter(differs).map(([name]) => name)]));`;
    const pmus = { cpu: { ...goldenCove, format: { ...goldenCove.format, any: 'config:21' } } };
    const env = { PERF_CPUID, PERF_NODE_TABLES: TABLES, LIBPFM_FORCE_PMU: model, SYSFS_PATH: inventSysfs({ pmus }) };
    const [compared, differing] = JSON.parse(run(scriptCommand(source), { cwd: ROOT, env }).stdout);
    expect([compared > 200, differing.filter((name) => !EQUIVALENT.test(name))]).toEqual([true, []]);
  });
});
