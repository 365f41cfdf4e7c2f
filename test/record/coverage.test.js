// What was counted or sampled, against the CPU time that the kernel reports.
const { chmodSync, copyFileSync } = require('node:fs');
const { join } = require('node:path');
const { loadProfile, record, startRecording, stat } = require('../..');
const { storedCoverageWarnings } = require('../../dist/perfdata/coverage');
const { hasHardwarePmu } = require('../../dist/system/diagnosis');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, perf, run, start } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const SHORTFALL = /cover only (\d+)% of the [\d.]+ s of CPU time/;
const SAMPLING = { events: 'cpu-clock:u', frequency: 500, js: false };
const shortfalls = (warnings) => warnings.filter((message) => SHORTFALL.test(message));
const newOutput = () => join(scratch(), 'perf.data');
let built;
const program = () => (built ??= compile(join(__dirname, 'fixtures', 'brief-threads.c')));

needs('gcc').test('threads too brief to be sampled get a warning, which the file keeps', async () => {
  const { output, warnings } = await record({ command: [program()], output: newOutput(), ...SAMPLING });
  const [warning] = shortfalls(warnings);
  expect(Number(SHORTFALL.exec(warning)[1])).toBeLessThan(60);
  expect(shortfalls((await loadProfile(output)).warnings)).toEqual([warning]);
});

needs('gcc', 'perf').test('perf reads such a file', async () => {
  const { output, warnings } = await record({ command: [program()], output: newOutput(), ...SAMPLING });
  expect(shortfalls(warnings)).toHaveLength(1);
  expect(perf(['script', '-i', output])).toMatchObject({ status: 0, stdout: expect.stringContaining('work') });
});

needs('gcc').test('so do those of a running process', async () => {
  const target = start(['sh', '-c', 'read go; exec "$0"', program()]);
  const recording = await startRecording({ pid: target.pid, output: newOutput(), ...SAMPLING });
  // Until we reap it, the kernel keeps its times.
  target.stdin.write('go\n');
  run(['sh', '-c', 'until grep -q "^State:.Z" /proc/$0/status; do sleep 0.05; done', String(target.pid)]);
  expect(shortfalls((await recording.stop()).warnings)).toHaveLength(1);
  await target.done;
});

needs('gcc').test('a measurement that saw it all, or was meant to see a part, gets none', async () => {
  const command = [program(), 'steady'];
  const results = [
    await record({ command, output: newOutput(), ...SAMPLING }),
    await record({ command, output: newOutput(), ...SAMPLING, delayMs: -1 }),
    await stat({ command, events: 'page-faults:u' }),
    await stat({ command: ['sh', '-c', '"$@"; true', 'sh', ...command], events: 'page-faults:u', inherit: false }),
  ];
  expect(shortfalls(results.flatMap(({ warnings }) => warnings))).toEqual([]);
});

test('version 1 of the stored figures', async () => {
  const stored = Buffer.from('000000000000f03f' + '0000000065cdad41' + '0000000065cdcd41', 'hex');
  const [{ message }] = await storedCoverageWarnings({ featureBytes: async () => stored });
  expect(message).toContain('only 25% of the 1.00 s');
});

const asUser = needs('root', 'gcc', 'setpriv', 'perf_event_paranoid 2');

asUser.test('a count that the kernel stopped gets a warning, whatever stopped it', () => {
  // As with file capabilities, the kernel drops the events of a program that its user may run but not read.
  const unreadable = join(scratch(), 'unreadable');
  copyFileSync(program(), unreadable);
  chmodSync(unreadable, 0o711);
  const { stderr } = run(asNobody(cliCommand(['stat', '-e', 'page-faults', unreadable, 'steady'])));
  expect(stderr).toMatch(/warning: the counts cover only \d% /);
});

asUser.test('so do many runs of a short command whose counts stop', () => {
  const unreadable = join(scratch(), 'unreadable');
  copyFileSync(compile(join(__dirname, 'fixtures', 'spin.c')), unreadable);
  chmodSync(unreadable, 0o711);
  const { stderr } = run(asNobody(cliCommand(['stat', '-r', '10', '-e', 'page-faults', unreadable, '20'])));
  expect(stderr).toMatch(SHORTFALL);
});

asUser.each([
  [[], /^note: context-switches:u: always 0/m],
  [['-x,'], /^0,,context-switches:u,.*\n# context-switches:u: always 0.*\n$/],
  [['-j'], /^\{.*"note" : "always 0.*\}\n$/],
  [['-x,', '-o', '/dev/null'], /^note: context-switches:u: always 0.*\n$/],
])('a count that can only be 0 has a note in a pipe too: %j', (args, expected) => {
  expect(run(asNobody(cliCommand(['stat', '-e', 'context-switches', ...args, 'true']))).stderr).toMatch(expected);
});

needs({ 'a machine without a PMU': !hasHardwarePmu() }).test(
  'only the command line takes cpu-clock for cycles',
  async () => {
    const output = newOutput();
    const { status, stderr } = cli(['record', '-N', '-e', 'cycles:u', '-g', '-o', output, 'true']);
    expect([status, stderr]).toEqual([0, expect.stringContaining('the event is cpu-clock:u and not cycles:u')]);
    expect(cli(['evlist', '-v', '-i', output]).stdout).toMatch(/^cpu-clock:u: type: 1.*exclude_kernel: 1/);
    await expect(record({ command: ['true'], events: 'cycles:u', output })).rejects.toMatchObject({
      code: 'ERR_NO_PMU',
    });
  },
);
