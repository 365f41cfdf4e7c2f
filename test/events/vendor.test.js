const { PerfError } = require('../../dist/base/errors');
const { libpfm } = require('../../dist/native/pfm');
const { encodeAttr } = require('../../dist/system/attr');
const { needs } = require('../support/needs');
const { cli, ROOT, run } = require('../support/run');
const { inventSysfs, MACHINES } = require('../support/sysfs');
const { errorOf, specsOf } = require('./oracle');

// These are about libpfm4, whatever tables the tester has.
process.env.PERF_NODE_TABLES = '';

const server = inventSysfs(MACHINES.server);
const withLibpfm = needs({ libpfm4: !(libpfm.find() instanceof PerfError), x64: process.arch === 'x64' });
const pfmSyntax = (event) => ({ event, syntax: 'libpfm4' });

afterEach(() => jest.restoreAllMocks());

/** libpfm4 picks its processor once for each process. Each selector gives its groups, or an error. */
function parseAs(model, selectors) {
  const script = `const { parseEvents } = require('./dist/events/parse');
    const attempt = (selector) => {
      try { return parseEvents([selector]).map(({ members }) => members); }
      catch ({ code, message, hint }) { return { code, message, hint }; }
    };
    const hex = (key, value) => (typeof value === 'bigint' ? '0x' + value.toString(16) : value);
    console.log(JSON.stringify(JSON.parse(process.argv[1]).map(attempt), hex));`;
  const env = { LIBPFM_FORCE_PMU: model, SYSFS_PATH: server };
  return JSON.parse(run([process.execPath, '-e', script, JSON.stringify(selectors)], { cwd: ROOT, env }).stdout);
}

function expectSpecs(model, cases) {
  const results = parseAs(
    model,
    cases.map(([selector]) => selector),
  );
  cases.forEach(([selector, spec], index) => expect([selector, results[index]]).toMatchObject([selector, [[spec]]]));
}

// The codes are event | umask << 8 | edge << 18 | inv << 23 | cmask << 24, with the vendors' numbers.
withLibpfm.describe('with libpfm4', () => {
  test("-e takes Intel's names", () => {
    expectSpecs('skl', [
      ['inst_retired.any_p', { name: 'inst_retired.any_p', pmu: 'cpu', attr: { type: 4, config: '0xc0' } }],
      ['skl::MEM_LOAD_RETIRED:L3_MISS', { attr: { config: '0x20d1', excludeGuest: true, excludeHv: false } }],
      [
        'mem_load_retired.l1_hit:upp',
        { attr: { config: '0x1d1', excludeKernel: true, excludeHv: true, preciseIp: 2 } },
      ],
      ['INST_RETIRED:ANY_P:c=2:i:k', { attr: { config: '0x28000c0', excludeUser: true }, explicitPrivilege: true }],
      ['INST_RETIRED:ANY_P:c=1:e', { attr: { config: '0x10400c0' } }],
      ['inst_retired.any_p:e', { attr: { config: '0xc0', exclusive: true } }],
      ['inst_retired.any_p/period=9,name=n/u', { key: 'n', terms: { period: '0x9' }, attr: { excludeKernel: true } }],
      ['cpu/inst_retired.any_p,cmask=3/', { attr: { config: '0x30000c0' } }],
      ['offcore_response_0:dmnd_data_rd', { attr: { config: '0x1b7', config1: '0x10001' } }],
      ['cycles', { attr: { type: 0, config: '0x0' } }],
    ]);
  });

  test("-e takes AMD's names", () => {
    expectSpecs('amd64_fam19h_zen3', [
      ['retired_branch_instructions', { attr: { type: 4, config: '0xc2', excludeHv: false } }],
    ]);
  });

  test("--pfm-events leaves all of the text to libpfm4, in perf's lists and groups", () => {
    expectSpecs('skl', [
      [pfmSyntax('inst_retired:any_p:u:c=1:i'), { attr: { config: '0x18000c0', excludeKernel: true } }],
      [pfmSyntax('inst_retired:period=5:precise=1'), { attr: { preciseIp: 1 }, terms: { period: '0x5' } }],
      [pfmSyntax('inst_retired:freq=7'), { terms: { freq: '0x7' } }],
    ]);
    const [groups] = parseAs('skl', [pfmSyntax('{inst_retired,uops_retired},l2_rqsts')]);
    expect(groups.map((members) => members.length)).toEqual([2, 1]);
    expect(specsOf(pfmSyntax('PERF_COUNT_SW_TASK_CLOCK'))).toMatchObject([
      { unit: 'msec', attr: { type: 1, config: 1n } },
    ]);
  });

  test('mistakes get the nearest name', () => {
    const selectors = [
      'inst_retierd.any_p',
      'l2_rqsts.mis',
      'L2_RQSTS:MIS',
      pfmSyntax('l2_rqst.miss'),
      'l2_rqsts:cpu=1',
    ];
    expect(parseAs('skl', selectors)).toMatchObject([
      { code: 'ERR_EVENT_UNKNOWN', hint: "Did you mean 'inst_retired.any_p'?" },
      { message: expect.stringMatching(/^libpfm4 rejects/), hint: "Did you mean 'l2_rqsts.miss'?" },
      { hint: "Did you mean 'l2_rqsts.miss'?" },
      { hint: "Did you mean 'l2_rqsts.miss'?" },
      { hint: 'Use -C instead.' },
    ]);
  });

  test('list shows names that -e takes, with the same encoding, and only where the kernel has the PMU', () => {
    const list = (sysfs) =>
      JSON.parse(cli(['list', '--json', 'vendor'], { env: { LIBPFM_FORCE_PMU: 'skl', SYSFS_PATH: sysfs } }).stdout);
    const events = list(server);
    expect(events.length).toBeGreaterThan(300);
    const configs = (key) =>
      parseAs(
        'skl',
        events.map((event) => event[key]),
      ).map(([[{ attr }]]) => [attr.config, attr.config1 ?? '0x0']);
    expect(configs('EventName')).toEqual(configs('Encoding'));
    expect(list(inventSysfs())).toEqual([]);
  });
});

test('without libpfm4, only the names that need it fail', () => {
  jest.spyOn(libpfm, 'find').mockReturnValue(new PerfError('ERR_LIBRARY_MISSING', 'no libpfm4'));
  expect(specsOf('cpu/r1a/,whole', server)).toHaveLength(2);
  expect(errorOf('inst_retired.any_p', server).hint).toMatch(/need a table.*tables add PATH/);
  expect(errorOf(pfmSyntax('inst_retired'), server).code).toBe('ERR_LIBRARY_MISSING');
});

// libpfm4 can be forced to one PMU only, so a stand-in plays a hybrid processor.
test('on a hybrid machine a name is counted on each kind of core that has it', () => {
  const attrs = { big: { type: 4, config: 1n }, small: { type: 8, config: 2n } };
  jest.spyOn(libpfm, 'find').mockReturnValue({
    events: () => Object.keys(attrs).map((pmu) => ({ pmu, core: true, name: 'WORK', mask: '', description: '' })),
    encode: (text) => ({ status: 0, cpu: -1, attr: encodeAttr(text.startsWith('small::') ? attrs.small : attrs.big) }),
  });
  const hybrid = inventSysfs(MACHINES.hybrid);
  const [big, small] = [
    { name: 'cpu_core/work/', origin: 0, hybrid: true, attr: attrs.big },
    { name: 'cpu_atom/work/', origin: 0, hybrid: true, attr: attrs.small },
  ];
  expect(specsOf('work', hybrid)).toMatchObject([big, small]);
  expect(specsOf('work', hybrid, { cpuType: 'atom' })).toMatchObject([small]);
  expect(specsOf('small::work', hybrid)).toMatchObject([{ pmu: 'cpu_atom' }]);
});
