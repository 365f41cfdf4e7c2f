const { join } = require('node:path');
const { kmem } = require('../..');
const { PageTally } = require('../../dist/kmem/page');
const { SlabTally } = require('../../dist/kmem/slab');
const { needs } = require('../support/needs');
const { cli, perf, run, start } = require('../support/run');
const { scratch } = require('../support/scratch');

const callsite = { address: '0xffffffff81000010', name: 'f', offset: 16 };

test('an object is freed once, and a node is judged by the recorded machine', () => {
  const tally = new SlabTally({ numaNodes: [{ node: 1, cpus: '0-1' }] });
  const allocation = { pointer: 8n, callsite, requestedBytes: 24, allocatedBytes: 32, cpu: 0 };
  tally.allocate({ ...allocation, node: 0 });
  tally.free(8n, 1);
  tally.free(8n, 1);
  tally.allocate({ ...allocation, node: 1 });
  tally.free(8n, 0);
  tally.free(16n, 0);
  const sums = { requestedBytes: 48, allocatedBytes: 64 };
  const entries = [{ ...sums, hits: 2, pingPongs: 1 }];
  expect(tally.result()).toMatchObject({ freedBytes: 64, crossNodeAllocations: 1, callers: entries, objects: entries });
});

test.each([
  ['4.3.0', 'reclaimable'],
  ['6.1.0', 'movable'],
])('on Linux %s the live pages of type 1 are %s', (osRelease, migrateType) => {
  const tally = new PageTally({ osRelease, tracingData: { pageSize: 65536 } }, true);
  for (const page of [1n, 2n, undefined]) tally.allocate({ page, callsite, order: 1, migrateType: 1, gfpFlags: 0 });
  tally.free(1n, 1);
  tally.free(9n, 0);
  expect(tally.result()).toMatchObject({
    allocations: { count: 3, bytes: 6 * 65536 },
    failures: { count: 1 },
    unmatchedFrees: { count: 1, bytes: 65536 },
    pages: [{ page: '0x2', bytes: 2 * 65536, migrateType }],
  });
});

needs('root', 'tracefs', 'perf').describe('beside perf', () => {
  const cwd = scratch({ config: '[kmem]\ndefault = page' });
  const both = (...words) => [cli, perf].map((tool) => tool(['kmem', ...words, 'stat'], { cwd }).stdout);

  // One shell is recorded, since the rest of a busy machine would fill any ring.
  beforeAll(() => {
    run(['mkfifo', 'input', 'output'], { cwd });
    const shell = start(['sh', '-c', 'read go < input; ls -R /etc/apt; echo > output; read end < input'], {
      cwd,
      stdio: 'ignore',
    });
    const words = ['kmem', '--slab', '--page', 'record', '-N', '-m', '8M', '-p', String(shell.pid)];
    const { status, stderr } = cli([...words, 'sh', '-c', 'echo > input; read finished < output'], { cwd });
    shell.kill();
    expect([status, stderr]).toEqual([0, expect.stringContaining('perf.data')]);
  });

  test.each([
    [['--caller', '--alloc', '-l', '9']],
    [['--raw-ip', '--caller', '-s', 'bytes,hit', '-l', '5', '--alloc', '-s', 'ptr', '-l', '3']],
  ])("the slab's text is perf's: %j", (words) => {
    // perf counts a second free of an address, and may pick another alias of a function.
    const comparable = (text) =>
      text.replace(/\| +\d+ (?=\| +[\d.]+%)|^(Total bytes freed|Net total).*\n|^ [\w.]+(?=\+)|(?<=\+\w+) +/gm, '');
    const [ours, theirs] = both(...words);
    expect(ours).toMatch(/Cross CPU allocations: \d+\/[1-9]/);
    expect(comparable(ours)).toBe(comparable(theirs));
  });

  test("the pages' text is perf's, but for its swapped types and its callsites", () => {
    const [ours, theirs] = both('--page', '--alloc', '-s', 'page,order,gfp', '-l', '20');
    const withoutCallsites = (text) => text.replace(/(?<=^ +\d.*\| )\S+$/gm, '');
    const mended = theirs
      .replace(/ (RECLAIM|MOVABLE) \|/g, (_, type) => ` ${type === 'RECLAIM' ? 'MOVABLE' : 'RECLAIM'} |`)
      .replace(/^([ \d]{5}[ \d.]{14})([ \d.]{14})([ \d.]{14})/gm, '$1$3$2');
    expect(withoutCallsites(ours)).toBe(withoutCallsites(mended));
    // The kernel's flags say which is right.
    expect(both('--page', '--caller')[0]).toMatch(/ MOVABLE \| HUM/);
  });

  test('the library finds callers, live pages and spans of time', async () => {
    const input = join(cwd, 'perf.data');
    const { slab, page } = await kmem.stat(input, { slab: true, page: true });
    expect(slab.freedBytes).toBeGreaterThan(0);
    expect(slab.freedBytes).toBeLessThanOrEqual(slab.allocatedBytes);
    const names = page.callers.map((entry) => entry.callsite.name);
    expect(new Set(names).size).toBeGreaterThan(3);
    expect(names.filter((name) => name === null || /^_*alloc_(frozen_)?pages/.test(name))).toEqual([]);
    const live = await kmem.stat(input, { page: true, live: true });
    expect(live.page.pages.length).toBeLessThan(page.pages.length);
    expect((await kmem.stat(input, { time: '0,0.1' })).slab.allocations).toBe(0);
  });

  test('kmem.default chooses the allocator, and a missing one is named', async () => {
    const env = { PERF_CONFIG: join(cwd, 'config') };
    expect(cli(['kmem', 'stat'], { cwd, env }).stdout).toMatch(/^\nSUMMARY \(page allocator\)/);
    const output = join(cwd, 'slab.data');
    const { events } = await kmem.record({ command: ['true'], output });
    expect(events).toEqual(expect.arrayContaining(['kmem:kmalloc', 'kmem:kmem_cache_free']));
    expect(cli(['kmem', 'stat', '-i', output], { env }).stderr).toContain('no events of the page allocator');
    expect(cli(['kmem', '--page', '--caller', '-s', 'frag', 'stat'], { cwd }).stderr).toContain("'frag' is not a sort");
  });
});
