const { listEvents } = require('../../dist/events/list');
const { descriptors } = require('../../dist/native/descriptors');
const { needs } = require('../support/needs');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');
const { inventSysfs, MACHINES, withSysfs } = require('../support/sysfs');
const { specsOf } = require('./oracle');

const server = inventSysfs(MACHINES.server);
const hybrid = inventSysfs(MACHINES.hybrid);
const namesOf = (options, sysfs) => withSysfs(sysfs, () => listEvents(options)).map(({ name }) => name);

afterEach(() => jest.restoreAllMocks());

/** Stands in for a kernel that this machine lacks. `answer` gets the type and config. */
function fakeKernel(answer) {
  const open = (attr) => answer(attr.readUInt32LE(0), attr.readBigUInt64LE(8));
  jest.spyOn(descriptors, 'create').mockReturnValue({ open, close() {}, closeAll() {} });
}

needs('perf').each(['sw', 'cache'])('list %s prints what perf does', (filter) => {
  expect(cli(['list', filter]).stdout.trim()).toBe(perf(['list', filter]).stdout.trim());
});

needs('perf').test('list hw has as many events as perf finds', () => {
  expect(namesOf({ filters: ['hw'] })).toHaveLength(perf(['list', 'hw']).stdout.split('[Hardware event]').length - 1);
});

needs('perf', 'tracefs', 'root').each(['sched:*', 'sys*:*_enter_w*', 'clock'])(
  'list %s finds what perf does',
  (glob) => {
    const rows = ({ stdout }) => stdout.match(/^.*\[(Software|Tracepoint) event]$/gm);
    expect(rows(cli(['list', glob]))).toEqual(rows(perf(['list', glob])));
  },
);

test('every name and alias listed can be parsed', () => {
  for (const sysfs of [undefined, server, hybrid]) {
    const listed = () =>
      withSysfs(sysfs, () => listEvents(sysfs && { filters: ['pmu'] })).flatMap(({ name, aliases }) => [
        name.replace('=?', '=1'),
        ...aliases,
      ]);
    const faults = listed().flatMap((name) => {
      try {
        expect(new Set(specsOf(name, sysfs).map(({ key }) => key))).toEqual(new Set([name]));
        return [];
      } catch (error) {
        // Other tests add and delete probes meanwhile.
        return listed().includes(name) ? error.message : [];
      }
    });
    expect(faults).toEqual([]);
  }
});

test('generic events are those that open, on each kind of core', () => {
  fakeKernel((type, config) => (type === 0 && [4n << 32n, 8n << 32n, (4n << 32n) | 1n].includes(config) ? 3 : -2));
  const filters = ['hw', 'cache'];
  expect(namesOf({ filters }, hybrid)).toEqual(['cpu_atom/cycles/', 'cpu_core/cycles/', 'cpu_core/instructions/']);
  expect(namesOf({ filters: ['hw', 'stores/'], cpuType: 'atom' }, hybrid)).toEqual([
    'cpu_atom/cycles/',
    'cpu_atom/mem-stores/',
  ]);
});

test('a process that may open nothing is told so, rather than shown an empty machine', () => {
  fakeKernel(() => -1);
  const onWarning = jest.fn();
  expect(namesOf({ filters: ['duration', 'cs'], onWarning })).toContain('duration_time');
  expect(
    onWarning.mock.calls.filter(([message]) => message.includes('cannot tell which generic events exist')),
  ).toHaveLength(1);
  expect(() => listEvents({ filters: ['hw'] })).toThrow(/cannot tell which generic events exist/);
});

test('filters must be strings', () => {
  expect(() => listEvents({ filters: [1] })).toThrow(/must be a string/);
});

describe('the command', () => {
  const list = (args, env) => cli(['list', ...args], { env: { SYSFS_PATH: server, ...env } });

  test('prints JSON', () => {
    expect(JSON.parse(list(['--json', 'imc_0/*read']).stdout)).toEqual([
      {
        Unit: 'uncore_imc_0',
        EventName: 'uncore_imc_0/cas_count_read/',
        ScaleUnit: '0.00006103515625MiB',
        EventType: 'Kernel PMU event',
        Encoding: 'uncore_imc_0/event=0x04,umask=0x03/',
      },
    ]);
  });

  test('prints details, and names alone', () => {
    expect(list(['--details', 'cpu/mem-loads']).stdout).toMatch(
      /^ {2}mem-loads OR cpu\/mem-loads\/ +\[Kernel PMU event]\n +cpu\/event=0xcd,umask=0x1,ldlat=3\/\n$/,
    );
    expect(list(['--raw-dump', 'tool', 'per_unit']).stdout).toBe(
      'duration_time user_time system_time cpu/per_unit,umask=?/\n',
    );
  });

  test('lists the rest when tracefs is absent, but fails if asked for tracepoints', () => {
    const env = { TRACEFS_PATH: scratch() };
    expect(list([], env)).toMatchObject({
      status: 0,
      stdout: expect.stringMatching(/task-clock[^]*rNNN[^]*mem:<addr>/),
      stderr: expect.stringMatching(/warning: TRACEFS_PATH/),
    });
    expect(list(['--raw-dump'], env).stderr).toBe('');
    expect(list(['tracepoint'], env).status).toBe(1);
  });
});
