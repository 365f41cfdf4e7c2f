const { userOnlyName } = require('../../dist/events/names');
const { parseEvents } = require('../../dist/events/parse');
const { pmuHasAlias, Pmus } = require('../../dist/events/pmus');
const { needs } = require('../support/needs');
const { ROOT, run } = require('../support/run');
const { imc, inventSysfs, MACHINES, withSysfs } = require('../support/sysfs');
const { errorOf, specsOf } = require('./oracle');

const server = inventSysfs(MACHINES.server);
const hybrid = inventSysfs(MACHINES.hybrid);
const groupsOf = (text, sysfs) => withSysfs(sysfs, () => parseEvents([text]));
const namesOf = (groups) => groups.map(({ members }) => members.map(({ name }) => name));

describe('results', () => {
  test('are numbered across selectors, even where the text repeats', () => {
    const specs = parseEvents(['cs,cs', ' { faults:u , cs } ']).flatMap(({ members }) => members);
    expect(specs.map(({ key, origin }) => `${origin} ${key}`)).toEqual(['0 cs', '1 cs', '2 faults:u', '3 cs']);
  });

  test('carry the unit, scale and CPUs of their PMU', () => {
    const shared = { key: 'cas_count_read', origin: 0, unit: 'MiB', scale: 2 ** -14, cpus: [0], uncore: true };
    expect(specsOf('cas_count_read', server)).toMatchObject([
      { ...shared, pmu: 'uncore_imc_0' },
      { ...shared, pmu: 'uncore_imc_1' },
    ]);
    expect(specsOf('power/level/', server)).toMatchObject([{ perPackage: true, snapshot: true, scale: 1 }]);
    expect(specsOf('task-clock,user_time')).toMatchObject([
      { unit: 'msec', scale: 1e-6 },
      { unit: 'ns', tool: 'user_time' },
    ]);
  });

  test('keep the modifiers that are no part of the attr', () => {
    const [group] = groupsOf('mine{cs:SP,faults:b}:uW');
    expect(group).toMatchObject({ name: 'mine', braced: true, weak: true });
    expect(group.members).toMatchObject([
      { sampleRead: true, preciseMax: true, explicitPrivilege: true },
      { bpfCounter: true },
    ]);
    expect(groupsOf('cs:p')).toMatchObject([{ braced: false, weak: false }]);
    expect(specsOf('cs:p')[0]).not.toHaveProperty('explicitPrivilege');
  });

  test('keep the terms that steer a command', () => {
    const [spec] = specsOf(
      'cs/period=5,freq=6,nr=7,branch_type=any,metric-id=m,aux-output,aux-sample-size=8,config3=9/',
    );
    const terms = { freq: 6n, maxEvents: 7, branchType: 'any', metricId: 'm', auxOutput: true, auxSampleSize: 8 };
    expect(spec.terms).toEqual(terms);
    expect(spec.attr.config3).toBe(9n);
  });
});

describe('PMUs', () => {
  const pmusOf = (text, sysfs) => specsOf(text, sysfs).map(({ pmu }) => pmu);

  test('match globs, and come in the order of their numbers', () => {
    const many = inventSysfs({ pmus: { uncore_imc_10: imc(30), uncore_imc_2: imc(31), uncore_imc_1: imc(32) } });
    expect(pmusOf('uncore_imc_*/event=1/', many)).toEqual(['uncore_imc_1', 'uncore_imc_2', 'uncore_imc_10']);
    expect(pmusOf('imc_[2-9]/event=1/', many)).toEqual(['uncore_imc_2']);
    expect(pmusOf('imc_1/event=1/', many)).toEqual(['uncore_imc_1']);
  });

  test('may have an alias that looks like a raw code, or sets a period', () => {
    const events = { read: 'event=7,period=100', odd: 'strange=1' };
    const sysfs = inventSysfs({ pmus: { box: { type: 9, format: { event: 'config3:4-7', strange: 'x:1' }, events } } });
    expect(specsOf('read', sysfs)).toMatchObject([{ attr: { type: 9, config3: 0x70n }, terms: { period: 100n } }]);
    expect(specsOf('box/read,period=5/', sysfs)[0].terms.period).toBe(5n);
    expect(errorOf('odd', sysfs).message).toMatch(/^cannot understand the format 'x:1'/);
  });

  test('can be asked about', () => {
    expect(withSysfs(server, () => ['slots', 'other'].map((name) => pmuHasAlias('cpu', name)))).toEqual([true, false]);
    const hybridPmuNames = () => new Pmus().hybrid().map(({ name }) => name);
    expect(withSysfs(server, hybridPmuNames)).toEqual([]);
    expect(withSysfs(hybrid, hybridPmuNames)).toEqual(['cpu_core', 'cpu_atom']);
  });

  test('put slots ahead of the top-down events', () => {
    const [{ members }] = groupsOf('{topdown-retiring,slots}:D', server);
    expect(members.map(({ name, attr }) => [name, attr.pinned])).toEqual([
      ['slots', true],
      ['topdown-retiring', undefined],
    ]);
  });

  test('form a group on each uncore box', () => {
    const groups = groupsOf('{imc/cas_count_read/,cas_count_write}', server);
    expect(groups.map(({ members }) => members.map(({ pmu, origin }) => `${pmu} ${origin}`))).toEqual([
      ['uncore_imc_0 0', 'uncore_imc_0 1'],
      ['uncore_imc_1 0', 'uncore_imc_1 1'],
    ]);
    expect(groups[0].warning).toBeUndefined();
  });

  test('keep uncore events out of a group of others, and say so', () => {
    const groups = groupsOf('{power/energy-pkg/,cs,cycles}', server);
    expect(namesOf(groups)).toEqual([['power/energy-pkg/'], ['cs', 'cycles']]);
    expect(groups[0].warning).toMatch(/different PMUs/);
  });
});

describe('on a hybrid machine', () => {
  test('an event is one result with a spec for each kind of core', () => {
    expect(specsOf('cycles', hybrid)).toMatchObject([
      { key: 'cycles', origin: 0, hybrid: true, cpus: [0], pmu: 'cpu_core' },
      { key: 'cycles', origin: 0, hybrid: true, cpus: [1], pmu: 'cpu_atom' },
    ]);
  });

  test('a group becomes one for each kind of core', () => {
    const groups = groupsOf('{cycles,instructions}:D', hybrid);
    expect(namesOf(groups)).toEqual([
      ['cpu_core/cycles/', 'cpu_core/instructions/'],
      ['cpu_atom/cycles/', 'cpu_atom/instructions/'],
    ]);
    expect(groups.map(({ members, warning }) => [members[0].attr.pinned, warning])).toEqual([
      [true, undefined],
      [true, undefined],
    ]);
  });

  test('a software event stays with one kind of core, and apart from two', () => {
    expect(namesOf(groupsOf('{cpu_atom/cycles/,cs}', hybrid))).toEqual([['cpu_atom/cycles/', 'cs']]);
    expect(namesOf(groupsOf('{cycles,cs}', hybrid))).toEqual([['cpu_core/cycles/'], ['cpu_atom/cycles/'], ['cs']]);
  });

  test('names keep the event and its terms', () => {
    expect(specsOf('cycles/period=9/u', hybrid)[0].name).toBe('cpu_core/cycles,period=9/u');
    expect(specsOf('cycles//u', hybrid)[0].name).toBe('cpu_core/cycles/u');
    expect(userOnlyName(specsOf('cycles', hybrid)[0])).toBe('cpu_core/cycles:u/');
  });

  test('cpuType yields to a named PMU, and must exist', () => {
    expect(specsOf('cpu_core/cycles/', hybrid, { cpuType: 'atom' })).toMatchObject([{ pmu: 'cpu_core' }]);
    expect(specsOf('mem-stores', hybrid, { cpuType: 'atom' })).toMatchObject([{ pmu: 'cpu_atom' }]);
    expect(errorOf('slots', hybrid, { cpuType: 'atom' }).message).toMatch(/^cpu_atom has no event 'slots'/);
    expect(errorOf('cs', hybrid, { cpuType: 'big' }).hint).toBe('Choose core or atom.');
    expect(errorOf('cs', server, { cpuType: 'core' }).hint).toMatch(/one kind of core/);
  });

  test('a kind of core with no CPU online is left out', () => {
    const { cpu_core, cpu_atom } = MACHINES.hybrid.pmus;
    const sysfs = inventSysfs({ pmus: { cpu_core, cpu_atom: { ...cpu_atom, cpus: '' } } });
    expect(specsOf('cycles', sysfs)).toMatchObject([{ pmu: 'cpu_core' }]);
  });
});

test('an Arm machine with one kind of core is not hybrid', () => {
  const sysfs = inventSysfs({ pmus: { armv8_pmuv3: { type: 8, cpus: '0-1' } } });
  expect(specsOf('cycles', sysfs)).toMatchObject([{ name: 'cycles', attr: { type: 0, config: 0n } }]);
});

needs('tracefs', 'root').describe('tracepoints', () => {
  test('each match of a glob is a result, keyed with the modifiers', () => {
    expect(specsOf('syscalls:sys_enter_write*:u')).toMatchObject([
      { key: 'syscalls:sys_enter_write:u', origin: 0 },
      { key: 'syscalls:sys_enter_writev:u', origin: 1 },
    ]);
    expect(userOnlyName(specsOf('sched:sched_switch')[0])).toBe('sched:sched_switch:u');
  });

  test('a filter goes to every tracepoint of its list, which must end in one', () => {
    const filter = 'fd == 1';
    const specs = specsOf({ event: 'syscalls:sys_enter_read,cs,syscalls:sys_enter_write*', filter });
    expect(specs.map((spec) => spec.filter)).toEqual([filter, undefined, filter, filter]);
    expect(errorOf({ event: 'syscalls:sys_enter_read,cs', filter }).code).toBe('ERR_EVENT_FILTER');
    expect(errorOf({ event: 'syscalls:sys_enter_read', filter: 'a\0' }).code).toBe('ERR_EVENT_FILTER');
  });

  test('take terms, but none that hides which is which', () => {
    expect(specsOf('sched:sched_switch/call-graph=fp,name=x/')).toMatchObject([
      { key: 'x', terms: { callGraph: 'fp' } },
    ]);
    expect(errorOf('sched:sched_w*/name=x/').code).toBe('ERR_EVENT_TERM');
    expect(errorOf('sched:sched_switch/config=1/').code).toBe('ERR_EVENT_TERM');
  });
});

test('generic names load neither the other resolvers nor the addon', () => {
  const script = `require('./dist/events/parse').parseEvents(['task-clock', '{cycles,LLC-loads}:u']);
    console.log(Object.keys(require.cache).join('\\n'))`;
  const loaded = run([process.execPath, '-e', script], { cwd: ROOT }).stdout;
  expect(loaded).toMatch(/events\/parse\.js/);
  expect(loaded).not.toMatch(/resolve\.js|tracefs|vendor|native|\.node$/m);
});
