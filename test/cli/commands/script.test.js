const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { CORPUS, needs } = require('../../support/needs');
const { cli, cliCommand, run } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const {
  FAULTS,
  ISOLATED,
  lineOf,
  ourText,
  PAGES,
  perfText,
  recorded,
  samplesOf,
  script,
  succeeded,
  tool,
  touch,
} = require('../../symbols/recordings');

const withPerf = needs('perf', 'gcc');

function once(make) {
  let made;
  return () => (made ??= make());
}

/** perf prints the escape in a thread's name as it is. */
const spelledOut = (text) => text.replaceAll('\x1b', '\\x1b').replace(/^ {3}(?= *a \\x1b)/gm, '');
const program = once(() => touch('-static'));
const rich = once(() => {
  const more = ['--sample-cpu', '-d', '--user-regs', '--switch-events', '-k', 'monotonic', '--data-page-size', '-W'];
  return recorded([program(), 'fork'], [...FAULTS, '-g', ...more]);
});
/** Deeper down is a call that never returns, which perf names otherwise. */
const leafOnly = (...args) => ['-S', 'leaf', '--max-stack', '2', '-c', 'touch', ...args];

withPerf.each([
  [leafOnly()],
  [leafOnly('-F', '+pid,+misc,+addr,-period', '--ns')],
  [leafOnly('-F', 'sw:tod,period,ip,sym', '--stop-bt', 'leaf')],
  [leafOnly('-G', '-F', '+srcline,+uregs,+weight,+data_page_size')],
  [leafOnly('--reltime', '-F', 'time,ip')],
  [leafOnly('--deltatime', '--no-demangle')],
  [['-G', '--show-task-events', '--show-mmap-events', '--show-switch-events']],
  [['-F', 'comm,tid,cpu', '-C', '0', '--dsos', 'touch']],
  [['-F', 'time', '--time', '20%/2,20%/5']],
  [['-F', 'time', '--time', '0%-30%']],
])("the text is perf's with %j", (args) => {
  const text = ourText(rich(), ...args);
  expect(text).toBe(spelledOut(perfText(rich(), ...args)));
  if (args.includes('leaf')) expect(text.split('\n').length).toBeGreaterThan(PAGES);
});

withPerf.test('filters by process, thread, name and time select exactly those samples', async () => {
  const samples = await samplesOf(rich());
  const seconds = ({ timeNs }) => String(timeNs).replace(/\d{9}$/, '.$&');
  const selected = (...args) => ourText(rich(), '--ns', '-F', 'time', ...args).match(/[\d.]+/g);
  const child = samples.find(({ pid }) => pid !== samples[0].pid);
  const thread = samples.find(({ comm }) => comm !== 'touch' && comm !== 'perf-exec');
  const names = join(scratch({ names: `${thread.comm}\n` }), 'names');
  expect(selected('--pid', `${child.pid}`)).toEqual(samples.filter(({ pid }) => pid === child.pid).map(seconds));
  expect(selected('--tid', `1,${thread.tid}`)).toEqual(samples.filter(({ tid }) => tid === thread.tid).map(seconds));
  expect(selected('-c', `file://${names}`)).toEqual(samples.filter(({ comm }) => comm === thread.comm).map(seconds));
  const ranges = `,${seconds(samples[1])} ${seconds(samples[5])},${seconds(samples[7])} ${seconds(samples.at(-1))},`;
  expect(selected('--time', ranges)).toEqual([0, 1, 5, 6, 7, -1].map((index) => seconds(samples.at(index))));
});

withPerf.test("a DWARF recording has perf's frames, inlined ones and their lines too", () => {
  const file = recorded([touch()], [...FAULTS, '--call-graph', 'dwarf']);
  const args = ['-S', 'leaf', '--max-stack', '3', '-F', 'ip,sym,symoff,dso,srcline'];
  expect(ourText(file, ...args, '--no-inline')).toBe(perfText(file, ...args, '--no-inline'));
  expect(ourText(file, ...args)).toContain(`\n  touch.c:${lineOf('poke')} (inlined)\n`);
  expect(ourText(file, ...args)).toBe(perfText(file, ...args));
});

withPerf.test('the members of a group sampled by its leader each get their lines', () => {
  const file = recorded([program()], ['--no-inherit', '-e', '{page-faults:u,minor-faults:u}:S', '-c', '2']);
  expect(ourText(file)).toContain('minor-faults');
  expect(ourText(file)).toBe(perfText(file));
});

withPerf.test('-i - reads a pipe, and a closed output ends quietly', () => {
  const shell = (text, ...args) => run(['bash', '-o', 'pipefail', '-c', text, ...args], { env: ISOLATED });
  const piped = shell(
    `perf record -q ${FAULTS.join(' ')} -o - "$0" | "$@"`,
    program(),
    ...cliCommand(['script', '-i', '-']),
  );
  expect(succeeded(piped).split(' leaf+0x').length).toBeGreaterThan(PAGES);
  expect(shell('"$@" | true', 'sh', ...cliCommand(['script', '-i', rich(), '-G', '-S', 'leaf']))).toMatchObject({
    status: 0,
    stderr: '',
  });
});

withPerf.test("--json has the library's samples, a line each", async () => {
  const lines = ourText(rich(), '--json', '--inline').trimEnd().split('\n');
  const samples = await samplesOf(rich(), { inline: true });
  expect(lines.map((line) => JSON.parse(line))).toEqual(
    samples.map((sample) => ({ ...sample, version: 1, timeNs: Number(sample.timeNs) })),
  );
  const fixture = JSON.parse(readFileSync(join(__dirname, '../../formats/fixtures/script-v1.json'), 'utf8'));
  const shape = (value) =>
    value && typeof value === 'object'
      ? Object.entries(value).map(([key, inner]) => [key, shape(inner)])
      : typeof value;
  const current = JSON.parse(
    ourText(rich(), '--json', '--inline', ...leafOnly())
      .trimEnd()
      .split('\n')
      .at(-1),
  );
  expect(shape(current)).toEqual(shape(fixture));
});

withPerf.test('odd names stay whole and inert, in text and in JSON', () => {
  const name = 'a b;(c)[d]</script>\n\x1b[2J\u009b\u202e';
  const odd = touch();
  tool('objcopy', `--redefine-sym=leaf=${name}`, odd);
  const file = recorded([odd]);
  expect(ourText(file)).toContain(' a b;(c)[d]</script>\\x0a\\x1b[2J\\x9b\\u202e+0x');
  const json = ourText(file, '--json');
  expect(json).toMatch(/^[ -~\n]+$/);
  expect(
    json
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line).frame.name),
  ).toContain(name);
});

test('JavaScript frames have names and lines, with tiers merged and source maps followed unless told not to', () => {
  const map = { version: 3, sources: ['app.ts'], mappings: 'AAyCA' };
  const source = `function spin() { while (process.cpuUsage().user < 3e5) for (let i = 0; i < 1e5; i++); }
    spin();\n//# sourceMappingURL=app.js.map\n`;
  const cwd = scratch({ 'app.js': source, 'app.js.map': JSON.stringify(map) });
  succeeded(cli(['record', '-N', '-e', 'cpu-clock:u', '--call-graph', 'auto', process.execPath, 'app.js'], { cwd }));
  const file = join(cwd, 'perf.data');
  expect(ourText(file, '-F', '+srcline')).toMatch(
    /JS:spin \S+app\.ts:42:1\+0x\w+ \(\/tmp\/perf-\d+\.map\)\n {2}app\.ts:42\n/,
  );
  expect(ourText(file, '--no-source-maps', '--no-merge-tiers')).toMatch(/JS:[~^+*]'?spin \S+app\.js:1:14\+0x/);
});

withPerf.each([
  [['-F', 'sim'], "'sim' is not a field\nDid you mean 'sym'?"],
  [['-F', 'insn'], "perf's field 'insn' is not supported"],
  [['-F', 'ip,+sym'], 'mixes a list of fields'],
  [['-F', 'soft:ip'], "'soft' is not a type of event"],
  [['-F', '+brstack'], "were recorded without the field 'brstack'"],
  [['--time', '2,1'], "'2,1' is not a range of time"],
  [['--time', '60%/2'], 'is not a share of the recording'],
  [['--json', '-F', 'ip'], 'does not apply to --json'],
  [['--symfs', '/nonexistent'], '--symfs takes a folder'],
  [['-s', 'a.py'], 'readSamples()'],
])('%j is refused', (args, message) => {
  expect(script(rich(), ...args)).toMatchObject({ status: 129, stdout: '', stderr: expect.stringContaining(message) });
});

withPerf.test('a recording that is cut short gives the samples that it has, and says so', () => {
  const cut = join(scratch(), 'perf.data');
  const whole = readFileSync(rich());
  writeFileSync(cut, whole.subarray(0, Number(whole.readBigUInt64LE(40) + whole.readBigUInt64LE(48) / 2n)));
  const { stdout, stderr } = script(cut, '-F', 'tid,time');
  expect(stdout).toMatch(/^ *\d+ +\d+\.\d{6}: \n/);
  expect(stderr).toContain('warning');
});

// Those that perf 6.1 reads, and for which it does not borrow the names of the running kernel.
needs('perf', 'corpus').each(
  [
    ['aperf-systemwide-aarch64', '--show-task-events', '--show-mmap-events', '--show-bpf-events'],
    ['hotspot-true-v1', '--show-mmap-events'],
    ['linuxtools-multievent-3.3'],
    ['linuxtools-no-sample-id-all', '--show-task-events', '--show-mmap-events'],
    ['perfparser-probe-file'],
    ['perfparser-vector-gcc-dwarf', '-G', '-F', 'ip,uregs'],
    ['quipper-armv7-3.4', '-C', '1'],
    ['quipper-branch-4.14', '-F', '+brstacksym'],
    ['quipper-branch-stack-spec', '-F', 'ip,brstack'],
    ['quipper-ctx-switch-namespaces-4.14', '--show-switch-events', '--show-namespace-events', '-F', '+misc'],
    ['quipper-forkexit-3.8'],
    ['quipper-group-desc-4.14', '--header'],
    ['quipper-i686-3.4'],
    ['quipper-piped-group-desc-6.8'],
    ['quipper-remmap-3.2'],
    ['quipper-weight-struct'],
    ['simpleperf-callgraph-lost', '--show-lost-events'],
    ['tracepoints-pipe'],
  ].map((row) => [row]),
)("the text is perf's for %j", ([name, ...args]) => {
  const file = join(CORPUS, 'perf-data', `${name}.data`);
  const text = ourText(file, '-f', ...args);
  expect(text).not.toBe('');
  expect(text).toBe(perfText(file, ...args));
});

needs('corpus').test('losses and a hardware trace are reported', () => {
  const warnings = (name) => script(join(CORPUS, 'perf-data', `${name}.data`), '-f').stderr;
  expect(warnings('quipper-lost-samples-4.4')).toMatch(/\d+ of \d+ samples \([\d.]+%\) were lost/);
  expect(warnings('quipper-intel-pt-4.14')).toContain('hardware trace, which is not decoded');
});
