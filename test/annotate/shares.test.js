const { needs } = require('../support/needs');
const { perf } = require('../support/run');
const { ISOLATED, recorded, succeeded } = require('../symbols/recordings');
const { annotateCli, annotated, built, CAPSTONE, hotIn, lineOf, samplesByLine, textOf } = require('./support');

const perfText = (data, args) =>
  succeeded(perf(['annotate', '-i', data, ...args], { env: { ...ISOLATED, LD_PRELOAD: undefined } }));

/** The figures and the address of each instruction of --stdio. */
const figures = (text) =>
  [...text.matchAll(/^([ \d.]*\d) +: +([\da-f]+): /gm)].map(([, left, at]) => [at, ...left.trim().split(/ +/)]);

function expectAsPerf(data, ...args) {
  const ours = figures(textOf(data, ['--stdio', ...args]));
  expect(ours.length).toBeGreaterThan(5);
  expect(ours).toEqual(figures(perfText(data, ['--stdio', ...args])));
}

needs('perf', 'gcc', 'objdump', CAPSTONE).describe('shares', () => {
  describe.each([
    ['gcc', '-O0', '-gdwarf-4'],
    ['gcc', '-O2', '-gdwarf-5', '-no-pie'],
    ['clang', '-O2', '-gdwarf-4', '-fno-unroll-loops'],
    ['gcc', '-O2', '-g', '-fuse-ld=lld'],
  ])('of %s %s %s', (compiler, ...flags) => {
    const linker = flags.includes('-fuse-ld=lld') ? ['ld.lld'] : [];
    needs(compiler, ...linker).test('are the faults that each line takes', async () => {
      const { data, path } = built({ compiler, flags });
      const hot = await hotIn(data);
      expect(samplesByLine(hot)).toEqual({ [lineOf('30 faults')]: 30, [lineOf('10 faults')]: 10 });
      const sampled = hot.instructions.filter(({ shares }) => shares[0].samples > 0);
      expect(sampled.map(({ source, shares }) => [source.function, source.file, shares[0].percent]).sort()).toEqual([
        ['hot', path, 75],
        ['inlined', path, 25],
      ]);
      expect(hot.lines.find(({ line }) => line === lineOf('30 faults')).text).toContain('// 30 faults');
      expect(hot).toMatchObject({ kind: 'native', problem: null, warnings: [], unplaced: [] });
      // perf 6.1 misplaces the code that lld links.
      if (linker.length === 0) expectAsPerf(data, 'hot');
    });
  });

  describe('of a clock', () => {
    let program, data;
    beforeAll(() => {
      ({ program } = built());
      data = recorded([program, '20000000'], ['-e', 'cpu-clock:u', '-F', '10000']);
    });

    test.each([[[]], [['-n']], [['--show-total-period']], [['--percent-type', 'local-hits']]])(
      "are perf's with %j",
      (options) => expectAsPerf(data, ...options, 'spin'),
    );

    // Given a name, perf forgets the other functions' samples.
    test("are perf's as shares of the recording", () =>
      expectAsPerf(data, '--percent-type', 'global-period', '--percent-limit', '50'));

    test("are perf's in --stdio2", () => {
      const shares = (text) => text.match(/^ *\d+\.\d\d(?= )/gm).map(Number);
      expect(shares(textOf(data, ['--stdio2', 'spin']))).toEqual(shares(perfText(data, ['--stdio2', 'spin'])));
    });
  });

  test('of a group stand side by side, and those of other events apart', async () => {
    const events = 'page-faults/period=1/u,minor-faults/period=4,name=minor/u';
    const { program, data: grouped } = built({ options: ['-e', `{${events}}`] });
    const apart = recorded([program], ['-e', events]);
    const columns = async (data, group) =>
      (await annotated(data, { symbols: ['hot'], group })).map(({ events }) => events.map(({ samples }) => samples));
    // Each CPU counts towards a period by itself, so a thread that moves may have a sample more or fewer.
    const tenOrSo = expect.closeTo(10, -1);
    expect([await columns(grouped), await columns(apart, true)]).toEqual(Array(2).fill([[40, tenOrSo]]));
    expect([await columns(apart), await columns(grouped, false)]).toEqual(Array(2).fill([[40], [tenOrSo]]));
    expect((await hotIn(grouped, { event: 'minor' })).events).toMatchObject([{ name: 'minor' }]);
    for (const data of [grouped, apart]) expectAsPerf(data, '-n', 'hot');
    await expect(hotIn(apart, { event: 'cycles' })).rejects.toThrow("no event 'cycles'");
  });

  test('choose the functions, the hottest first, and say what was meant where there are none', async () => {
    const { data, program } = built();
    const names = async (options) => (await annotated(data, { dsos: ['faults'], ...options })).map(({ name }) => name);
    expect((await names()).slice(0, 2)).toEqual(['hot', 'leaf']);
    const { events, binary } = await hotIn(data);
    expect(binary).toBe(program);
    expect(await names({ percentLimit: (100 * 6) / events[0].total.period })).toEqual(['hot']);
    await expect(names({ pids: [1] })).rejects.toMatchObject({ code: 'ERR_NO_SAMPLES' });
    await expect(names({ signal: AbortSignal.abort() })).rejects.toMatchObject({ code: 'ABORT_ERR' });
    expect(annotateCli(data, ['-q', 'leef'])).toMatchObject({
      status: 1,
      stdout: '',
      stderr: expect.stringMatching(
        /^perf-node: no function named 'leef' has samples of its own\nDid you mean 'leaf'\? An inlined .*\n$/,
      ),
    });
  });
});
