// What the drivers of real CPUs demand, on the model of their rules.
const { chmodSync, readFileSync } = require('node:fs');
const { dirname, join } = require('node:path');
const { loadProfile } = require('../..');
const { SampleType } = require('../../dist/system/attr');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, ROOT, scriptCommand } = require('../support/run');
const { scratch } = require('../support/scratch');
const { cliOn, configsOf, HAS_MODEL, HAS_TABLES, rowsOf, runOn } = require('./model');

const onModel = needs(...HAS_MODEL);
const withTables = needs(HAS_TABLES);
const stat = (machine, ...args) => cliOn(machine, ['stat', '-x;', ...args, 'true']);
const record = (machine, ...args) => cliOn(machine, ['record', '-N', '-B', ...args, 'true']);
const uncounted = (result) => rowsOf(result).flatMap(([count, , name]) => (count.startsWith('<') ? name : []));
const printed = (machine, source) => {
  const { stdout, stderr } = runOn(machine, scriptCommand(source));
  expect(stderr).toBe('');
  return JSON.parse(stdout);
};

onModel.describe('top-down events', () => {
  test.each([
    ['slots,topdown-retiring', ['400,8000']],
    ['topdown-retiring,cycles,slots,topdown-fe-bound', ['0', '400,8000,8200']],
    ['r8000,r400', ['400,8000']],
    ['{cycles,cpu/event=0,umask=0x81/,cpu/config=0x400,name=all/}', ['400,0,8100']],
    ['slots:u,slots:k,topdown-retiring:k,topdown-bad-spec:u', ['400,8100', '400,8000']],
  ])('%s is grouped under slots', (events, groups) => {
    const result = stat('sapphire-rapids', '-e', events);
    expect([configsOf(result), uncounted(result)]).toEqual([groups, []]);
  });

  test("AMD's events with the same codes are left alone", () => {
    expect(configsOf(stat('zen4', '-e', 'r8000,r400'))).toEqual(['8000', '400']);
  });

  test('they stay with slots when a weak group is split, in stat, record and the library', () => {
    const nine = Array.from({ length: 9 }, (_, n) => `r${n + 1}a4`);
    const events = `{slots,${nine},topdown-retiring,topdown-be-bound}:W`;
    const result = stat('sapphire-rapids', '-e', events);
    expect([configsOf(result), uncounted(result)]).toEqual([['400,8000,8300', ...nine.map((raw) => raw.slice(1))], []]);
    expect(configsOf(record('sapphire-rapids', '-e', `${events}S`))[0]).toBe('400,1a4,8000,8300');
    const source = `const { counts } = perf.measure(() => 0, { events: 'cycles,topdown-retiring,slots', scope: 'thread' });
      console.log(JSON.stringify(Object.entries(counts).map(([key, { status }]) => key + ' ' + status)))`;
    expect(printed('sapphire-rapids', source)).toEqual(['cycles counted', 'topdown-retiring counted', 'slots counted']);
  });

  test('a share without slots, or one that is to sample, is explained', () => {
    expect(stat('sapphire-rapids', '-v', '-e', 'topdown-retiring').stderr).toMatch(/only in a group that slots leads/);
    expect(record('sapphire-rapids', '-e', 'slots,topdown-retiring').stderr).toContain(
      '{slots,cycles,topdown-retiring}:S',
    );
  });

  test('the first member that can do so takes the samples', () => {
    const { groups } = record('sapphire-rapids', '-e', '{slots,topdown-retiring,cycles}:S');
    expect(groups[0].map(({ period }) => period)).toEqual([0, 0, 4000]);
  });

  withTables.each([
    ['sapphire-rapids', 'TopdownL1', 'tma_backend_bound'],
    ['sapphire-rapids', 'TopdownL2', 'tma_memory_bound'],
    ['sapphire-rapids', 'TopdownL3', 'tma_dram_bound'],
    ['skylake', 'TopdownL2', 'tma_fetch_latency'],
    ['neoverse-v2', 'TopdownL1', 'frontend_bound'],
    ['zen4', 'PipelineL1', 'backend_bound'],
  ])('%s counts every event of -M %s', (machine, group, metric) => {
    const result = stat(machine, '-M', group);
    expect([result.status, uncounted(result)]).toEqual([0, []]);
    expect(result.stderr).toMatch(new RegExp(`;-?[\\d.]+;.* ${metric}$`, 'm'));
    expect(result.stderr).not.toContain('left out');
  });
});

onModel.describe('a hybrid machine', () => {
  const SPIN = 'i=0; while [ $i -lt 20000 ]; do i=$((i + 1)); done';

  test('a default recording is one event in every view, and a PMU can still be chosen', async () => {
    const command = ['sh', '-c', `taskset -c 0 sh -c '${SPIN}'; taskset -c 1 sh -c '${SPIN}'`];
    const { cwd, stderr } = cliOn('alder-lake', ['record', '-N', '-g', '--', ...command]);
    const total = Number(/(\d+) samples/.exec(stderr)[1]);
    const profile = await loadProfile(join(cwd, 'perf.data'));
    const [big, small] = ['core', 'atom'].map((kind) => profile.report({ event: `cpu_${kind}/cycles/` }).samples);
    expect([profile.events, profile.report().samples, big + small]).toEqual([['cycles'], total, total]);
    expect(Math.min(big, small)).toBeGreaterThan(0);
    const titles = (...args) => cli(['report', '-g', 'none', ...args], { cwd }).stdout.match(/(?<=of event ').*(?=')/g);
    expect([titles(), titles('--no-hybrid-merge')]).toEqual([['cycles'], ['cpu_core/cycles/', 'cpu_atom/cycles/']]);
  });

  test('a live profile is one event too', () => {
    const source = `const live = await perf.startLiveProfile({ pid: process.pid, intervalMs: 100 });
      for (const cpu of ['0', '1']) {
        require('node:child_process').execFileSync('taskset', ['-pc', cpu, String(process.pid)]);
        for (const { user } = process.cpuUsage(); process.cpuUsage().user < user + 20000; );
      }
      for await (const { events } of live) if (events.length > 0) return console.log(JSON.stringify(events));`;
    expect(printed('alder-lake', source)).toEqual(['cycles']);
  });

  test.each([
    ['alder-lake', 0],
    ['apple-m1', 0],
    ['sapphire-rapids', 1],
  ])('%s maps %d pages to read a counter from user space', (machine, pages) => {
    const source = `globalThis.kept = perf.openCounters({ events: 'instructions', scope: 'thread' });
      const maps = require('node:fs').readFileSync('/proc/self/maps', 'utf8');
      console.log(JSON.stringify([maps.split('perf_event').length - 1, perf.capabilities().userSpaceReads.available]))`;
    const allowed = process.arch === 'x64' ? pages : 0;
    expect(printed(machine, source)).toEqual([allowed, allowed > 0]);
  });

  withTables.test('each kind has its own metrics, and one that the target never ran on says so', () => {
    const args = ['stat', '-v', '-x;', '-M', 'TopdownL1', 'true'];
    const { stderr } = runOn('alder-lake', ['taskset', '-c', '1', ...cliCommand(args)]);
    expect(stderr).toMatch(/cpu_atom\/TOPDOWN_RETIRING.ALL\/;.*;20.0;% {2}tma_retiring/);
    expect(stderr).toMatch(/cpu_core\/topdown-retiring\/: the target never ran on cpu_core cores/);
  });
});

onModel.describe('precision', () => {
  const precisions = ({ groups }) => groups.flat().map(({ precise }) => precise);

  test.each(['dwarf', 'auto'])(
    'is 0 with --call-graph %s, unless it is asked for, which brings a warning',
    (method) => {
      const [usual, asked] = [[], ['-e', 'cycles:P']].map((event) =>
        record('skylake', '--call-graph', method, ...event),
      );
      expect([precisions(usual), precisions(asked)]).toEqual([[0], [3]]);
      expect([usual, asked].map(({ stderr }) => stderr.includes('some stacks will be wrong'))).toEqual([false, true]);
    },
  );

  test('the hints name the cause', () => {
    expect(record('sapphire-rapids', '-d', '-e', 'mem-loads:P').stderr).toContain('{mem-loads-aux,mem-loads}');
    expect(record('zen4', '-e', 'cycles:upp').stderr).toContain('IBS, which cannot tell user from kernel');
    expect(record('zen4', '-e', 'cycles:ppp').stderr).toContain('does not offer that precision');
    expect(stat('skylake', '-v', '-e', 'cycles:p').stderr).toContain('only sampling can be precise');
  });
});

onModel.describe("Apple's PMU", () => {
  test('is found, and takes events with any modifier', () => {
    const { capabilities } = JSON.parse(cliOn('apple-m1', ['doctor', '--json']).stdout);
    expect(capabilities.hardwareEvents.available).toBe(true);
    const sampled = record('apple-m1', '-e', 'cycles:P');
    expect(sampled.groups.flat().map(({ excludes, precise }) => excludes + precise)).toEqual(['G3', 'G3']);
    expect(configsOf(record('apple-m1'))).toEqual(['800000000', '900000000']);
    expect(uncounted(stat('apple-m1', '-e', 'instructions:k,cycles:D'))).toEqual([]);
  });

  test('a weak group that is too large for it is split', () => {
    const result = stat('apple-m1', '-e', `{${Array(11).fill('instructions')}}:W`);
    expect([result.groups.length, uncounted(result)]).toEqual([22, []]);
  });
});

onModel.test('Linux 5.4 is asked only for what it knows', () => {
  const [[{ branches, sampleType }]] = record('linux-5.4', '-W', '--call-graph', 'lbr').groups;
  expect([branches, sampleType & (SampleType.weight | SampleType.weightStruct)]).toEqual([0xc801, SampleType.weight]);
});

onModel.describe('uncore PMUs', () => {
  const cpusOf = ({ calls }) => calls.flatMap(({ errno, cpu }) => (errno ? [] : cpu));

  test.each([
    ['zen4', 'amd_l3/event=4/', '1', [0]],
    ['zen4', 'amd_l3/event=4/', '2,3', [2]],
    ['zen4', 'amd_l3/event=4/', '1,3', [0, 2]],
    ['zen4', 'power_core/energy-core/', '1', [1]],
    ['zen4', 'amd_df/event=1/', '3', [0]],
    ['server', 'uncore_imc_0/cas_count_read/', '170,171', [56]],
  ])('on %s, %s with -C %s is read on %j', (machine, event, chosen, cpus) => {
    expect(cpusOf(stat(machine, '-e', event, '-C', chosen))).toEqual(cpus);
  });

  withTables.test("AMD's memory controllers and caches get all of their fields", () => {
    const result = stat('zen4', '-C', '0', '-e', 'umc_cas_cmd.wr,l3_xi_sampled_latency.all');
    expect(configsOf(result)).toEqual(['20a', '20a', '303c00000003fac']);
  });

  needs('strace').test('224 CPUs are not described anew for each box', () => {
    const trace = join(scratch(), 'trace');
    const events = 'cha/event=1/,cha/event=2/,imc/cas_count_read/';
    const command = cliCommand(['stat', '-C', '1-223', '-e', events, 'true']);
    const { groups } = runOn('server', ['strace', '-e', 'trace=openat', '-o', trace, ...command]);
    expect(groups).toHaveLength(120);
    expect(readFileSync(trace, 'utf8').match(/\/topology\//g).length).toBeLessThan(10);
  });
});

onModel.test('on 224 CPUs a profiler at 99 Hz locks 260 KB for each', () => {
  const source = `const profiler = require(${JSON.stringify(join(ROOT, 'dist/service'))}).startProfiler({ onProfile() {} });
    const rings = () => [...require('node:fs').readFileSync('/proc/self/maps', 'utf8').matchAll(/^(\\w+)-(\\w+).*perf_event/gm)];
    while (rings().length < 224) await new Promise((resolve) => setTimeout(resolve, 20));
    const sizes = rings().map(([, start, end]) => (parseInt(end, 16) - parseInt(start, 16)) / 1024);
    console.log(JSON.stringify([...new Set(sizes)]));
    await profiler.stop();`;
  expect(printed('server', source)).toEqual([260]);
});

needs(...HAS_MODEL, 'perf_event_paranoid 2').test(
  "at that rate an ordinary user's rings fit their own limit, which leaves the allowance to others",
  () => {
    const ringKb = (limitKb) => {
      const output = join(scratch(), 'out');
      chmodSync(dirname(output), 0o777);
      const args = ['record', '-N', '-F', '99', '--call-graph', 'dwarf,32768', '-o', output, 'true'];
      const command = ['prlimit', `--memlock=${limitKb * 1024}`, ...asNobody(cliCommand(args))];
      // A ring wakes its reader when it is a quarter full.
      return (runOn('skylake', command).groups[0][0].wakeup * 4) / 1024;
    };
    expect([ringKb(64), ringKb(600)]).toEqual([128, 256]);
  },
);

onModel.test('doctor --verify fails where the counts are not those of the loop, on each kind of core', () => {
  const { status, stdout } = cliOn('alder-lake', ['doctor', '--verify', '--json']);
  const { ok, checks } = JSON.parse(stdout).verification;
  const statusesOf = (wanted) =>
    checks.flatMap(({ core, name, status }) => (name === wanted ? `${core} ${status}` : []));
  expect([status, ok]).toEqual([1, false]);
  expect(statusesOf('branches, by system call')).toEqual(['cpu_atom differs', 'cpu_core differs']);
  expect(statusesOf('instructions, from user space')).toEqual(['cpu_atom skipped', 'cpu_core skipped']);
  expect(statusesOf('a known stack, sampled on cpu_atom/cycles/')).toEqual(['cpu_atom agrees']);
});
