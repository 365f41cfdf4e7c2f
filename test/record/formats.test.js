const { closeSync, openSync } = require('node:fs');
const { SampleType } = require('../../dist/system/attr');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { CLI, cli, perf, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { SPIN, expectPerfAgrees, newOutput, perfScript, read, recordTo } = require('./recordings');

const WRITES = ['dd', 'if=/dev/zero', 'of=/dev/null', 'bs=7', 'count=25', 'status=none'];

// Node 22 and 24 export a zstd of their own, of another version than the system's.
for (const { major, path: node, need } of NODES) {
  needs(need).test(`Node ${major} writes and reads a compressed recording`, async () => {
    const path = newOutput();
    expect(run([node, CLI, 'record', '-Nz', '-o', path, '-e', 'page-faults/period=1/', 'true']).status).toBe(0);
    const { samples } = await read(path);
    expect(samples.length).toBeGreaterThan(10);
    expect(run([node, CLI, 'script', '-i', path, '-F', 'tid']).stdout.match(/\d+/g)).toHaveLength(samples.length);
  });
}

needs('perf', 'root').describe('stock perf reads what we write', () => {
  test.each([
    [[]],
    [['-g']],
    [['--call-graph', 'dwarf,1024']],
    [['-z', '--call-graph', 'dwarf']],
    [['-e', 'cpu-clock,page-faults/period=5/', '-d', '-W', '-R', '--sample-cpu', '--user-regs', '--data-page-size']],
    [['-e', '{cpu-clock,page-faults}:S']],
    [['--per-thread', '-k', 'boottime', '--buildid-mmap', '--switch-events', '--all-cgroups']],
    [['--overwrite']],
  ])('%j', async (options) => {
    const { path, status, stderr } = recordTo([...options, SPIN, '30']);
    expect(status).toBe(0);
    const { samples, warnings } = await expectPerfAgrees(path);
    expect(warnings).toEqual([]);
    expect(stderr).toContain(`(${samples.length} samples`);
    expect(perfScript(path, 'comm,ip,sym', ['-G']).join('\n')).toMatch(/^spin \w+ inner$/m);
  });

  needs('tracefs').each([[[]], [['-z']]])('pipe mode %j, apart from what the command prints', async (options) => {
    const path = newOutput();
    const fd = openSync(path, 'w');
    const events = ['-e', 'cpu-clock', '-e', 'syscalls:sys_enter_write'];
    const { stderr } = cli(['record', '-N', '-o', '-', ...options, ...events, SPIN, '30'], {
      stdio: ['ignore', fd, 'pipe'],
    });
    closeSync(fd);
    expect(stderr).toContain('spinning');
    expect(/to standard output \(\d+ samples.*/.exec(stderr)[0].includes('compressed')).toBe(options.length > 0);
    const { warnings, ofType } = await expectPerfAgrees(path);
    expect(warnings).toEqual([]);
    expect(ofType('BUILD_ID').length).toBeGreaterThan(2);
    const piped = run(['sh', '-c', 'cat "$0" | perf script -i -', path]);
    expect(piped.stdout).toMatch(/syscalls:sys_enter_write: fd: 0x0+1, .* count: 0x0+9$/m);
  });

  needs('tracefs').test('a tracepoint gives every hit that passes its filter, under any name', () => {
    const { path } = recordTo(['-e', 'syscalls:sys_enter_write/name=out/', '--filter', 'count == 7', ...WRITES]);
    expect(perfScript(path, 'trace:trace')).toEqual(Array(25).fill(expect.stringMatching(/count: 0x0+7$/)));
  });

  test('the header says what perf would say of this machine', () => {
    const theirs = newOutput();
    const options = ['-N', '-k', 'mono', '-e', '{cpu-clock,page-faults}', SPIN, '20'];
    perf(['record', '-o', theirs, ...options]);
    const ours = recordTo(options).path;
    const STABLE =
      /^# (hostname|os release|arch|nrcpus|cpudesc|cpuid|total memory|sibling|CPU \d|node\d+ cpu|group|clockid| +L\d| +\d+ \[)/;
    const headerOf = (path) => perf(['report', '--header-only', '-I', '-i', path]).stdout.split('\n');
    const [ourLines, theirLines] = [ours, theirs].map(headerOf);
    expect(ourLines.filter((line) => STABLE.test(line))).toEqual(theirLines.filter((line) => STABLE.test(line)));
    const pmusOf = (lines) => lines.find((line) => line.startsWith('# pmu mappings')).match(/\w+ = \d+/g);
    expect(pmusOf(ourLines).sort()).toEqual(pmusOf(theirLines).sort());
    const idsOf = (path) => perf(['buildid-list', '-i', path]).stdout.trim().split('\n');
    expect(idsOf(ours)).toEqual(expect.arrayContaining(idsOf(theirs)));
  });

  test.each([
    [['-c', '100000', '-P', '-i']],
    [['-F', '123', '--call-graph', 'dwarf,4001', '-d', '--all-user']],
    [['-g', '-d', '-R', '--user-regs=sp', '--all-kernel', '--switch-events', '-k', 'raw']],
    [['--call-graph', 'fp,9', '--user-callchains', '--no-timestamp', '--phys-data', '--code-page-size']],
  ])('the attr for %j is the one perf opens', async (options) => {
    const theirs = newOutput();
    perf(['record', '-N', '-o', theirs, '-e', 'cpu-clock', ...options, 'true']);
    const attrOf = async (path) => {
      const OURS_TO_CHOOSE = ['watermark', 'wakeupEvents', 'readFormat', 'bpfEvent'];
      const fields = Object.entries((await read(path)).events[0].attr);
      return Object.fromEntries(fields.filter(([name, value]) => value && !OURS_TO_CHOOSE.includes(name)));
    };
    expect(await attrOf(recordTo(['--no-js', ...options, 'true']).path)).toEqual(await attrOf(theirs));
  });
});

describe('the configuration', () => {
  const recordWith = (text, options) =>
    read(recordTo([...options, 'true'], { env: { PERF_CONFIG: `${scratch({ config: text })}/config` } }).path);

  test('chooses how -g unwinds, unless --call-graph does', async () => {
    const text = '[call-graph]\nrecord-mode = dwarf\ndump-size = 2048\n';
    expect((await recordWith(text, ['-g'])).events[0].attr.sampleStackUser).toBe(2048);
    expect((await recordWith(text, ['--call-graph', 'fp'])).events[0].attr.sampleStackUser).toBeFalsy();
    expect(Number((await recordWith(text, [])).events[0].attr.sampleType) & SampleType.callchain).toBe(0);
    expect((await recordWith('[record]\ncall-graph = dwarf\n', ['-g'])).events[0].attr.sampleStackUser).toBe(8192);
  });

  test('can skip build ids', async () => {
    const path = newOutput();
    const env = { PERF_CONFIG: `${scratch({ config: '[record]\nbuild-id = skip\n' })}/config` };
    expect(cli(['record', '-o', path, 'true'], { env }).status).toBe(0);
    expect((await read(path)).features.buildIds).toBeUndefined();
  });

  test('limits the time spent on maps', () => {
    const env = { PERF_CONFIG: `${scratch({ config: '[core]\nproc-map-timeout = 0\n' })}/config` };
    expect(recordTo(['-p', String(process.pid), 'true'], { env }).stderr).toMatch(/took over 0 ms and are incomplete/);
  });
});
