const { copyFileSync, readFileSync, renameSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { convertToJson, inject, loadProfile, openPerfData, record } = require('../..');
const { needs } = require('../support/needs');
const { cli, cliCommand, run, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const cwd = scratch({
  'spin.c': 'volatile long n; void spin(void) { while (n < 4e7) n++; } int main(void) { spin(); }',
  'app.js': 'function hot() { for (let i = 0; i < 1e6; i++) Math.sqrt(i); }\nfor (let i = 0; i < 100; i++) hot();',
  queue: '[convert]\nqueue-size = 1',
});
const at = (name) => join(cwd, name);
const options = { cwd, env: { HOME: cwd } };
const OURS = cliCommand([]).join(' ');
const json = (name) => JSON.parse(readFileSync(at(name), 'utf8'));

function sh(line) {
  const { status, stdout, stderr } = run(['bash', '-o', 'pipefail', '-c', line], options);
  if (status !== 0) throw new Error(`${line}: ${stderr}`);
  return stdout;
}

const idsOf = (name) => sh(`perf buildid-list -i ${name}`).trim().split('\n').sort();
const script = (name) => sh(`perf script -F tid,time,ip,sym,dso -i - < ${name}`);

needs('perf', 'gcc').describe("on perf's recording", () => {
  let samples;
  beforeAll(() => {
    copyFileSync(compile(at('spin.c'), ['-O0', '-Wl,--build-id']), at('spin'));
    sh('perf record -B -N -g -e cpu-clock -F 999 -o bare.data ./spin');
    sh('perf record -B -N -e cpu-clock -o - ./spin > bare.pipe');
    samples = sh('perf script -F tid,time,ip,sym,dso -i bare.data');
  });

  test("--buildid-all gives perf's ids, and -b leaves out what no sample met", async () => {
    sh(`perf inject --buildid-all -i bare.data -o theirs.data; ${OURS} inject --buildid-all -i bare.data -o all.data`);
    const user = (lines) => lines.filter((line) => / \/(?!.*(vmlinux|\.ko))/.test(line));
    const theirs = user(idsOf('theirs.data'));
    expect(theirs).toContainEqual(expect.stringMatching(/\/spin$/));
    // perf 6.1 leaves some of the mapped binaries out of a file.
    expect(idsOf('all.data')).toEqual(expect.arrayContaining([...theirs, expect.stringMatching(/^\w{40} .*\/libc\./)]));
    expect(sh('perf script -F tid,time,ip,sym,dso -i all.data')).toBe(samples);

    const { buildIds, warnings } = await inject(at('bare.data'), { output: at('hit.data'), buildIds: 'sampled' });
    const met = new Set(Array.from(samples.matchAll(/\((\/.*|\[kernel.kallsyms\]|\[vdso\])\)$/gm), ([, path]) => path));
    expect([new Set(buildIds.map(({ path }) => path)), warnings]).toEqual([met, []]);
    expect(idsOf('all.data')).toEqual(expect.arrayContaining(idsOf('hit.data')));
  });

  test('pipes go both ways, compressed or not', () => {
    sh(`${OURS} inject -b -z -i bare.data > packed.pipe`);
    expect(script('packed.pipe')).toBe(samples);
    sh(`cat bare.pipe | ${OURS} inject -b -z3 -o packed.data`);
    expect(sh('perf script -F tid,time,ip,sym,dso -i packed.data')).toBe(script('bare.pipe'));
    expect(sh('perf report --header-only -i packed.data')).toContain('compressed : Zstd, level = 3');
    expect(idsOf('packed.data')).toContainEqual(expect.stringMatching(/^\w{40} .*\/spin$/));
  });

  test('a stream is passed on before it ends', async () => {
    const child = start(cliCommand(['inject', '--buildid-all']), options);
    child.stdin.write(readFileSync(at('bare.pipe')));
    await until(() => child.output.stdout.includes('/spin'));
    child.stdin.end();
    expect(await child.done).toMatchObject({ status: 0, stderr: '' });
  });

  test("the JSON is perf's, with the event and the period added", () => {
    sh('perf data convert -i bare.data --to-json theirs.json');
    const { stderr } = cli(['data', 'convert', '-i', 'bare.data', '--to-json', 'ours.json'], options);
    const [ours, theirs] = [json('ours.json'), json('theirs.json')];
    expect(stderr).toContain(`MB (${theirs.samples.length} samples) ]`);
    const head = (name) => readFileSync(at(name), 'utf8').split('"callchain"')[0];
    expect(head('ours.json').replace(/\t+"(event|period)".*\n/g, '')).toBe(head('theirs.json'));
    // Each tool has its own choice among the aliases of a library's functions.
    const essence = ({ timestamp, pid, tid, comm, callchain }) => {
      return [timestamp, pid, tid, comm, callchain.map((frame) => (frame.symbol === 'spin' ? frame : frame.ip))];
    };
    expect(ours.samples.map(essence)).toEqual(theirs.samples.map(essence));
    expect(ours.samples.some(({ callchain }) => callchain[0].symbol === 'spin')).toBe(true);
    expect(ours.samples[0]).toMatchObject({ event: expect.stringMatching(/^cpu-clock/), period: 1001001 });
    expect(cli(['data', 'convert', '-i', 'bare.data', '--to-json', 'ours.json'], options).stderr).toContain('Add -f');
  });

  test('a binary that was rebuilt gets no id, unless it is told', async () => {
    copyFileSync('/bin/true', at('other'));
    renameSync(at('other'), at('spin'));
    const { buildIds, warnings } = await inject(at('bare.data'), { output: at('late.data'), buildIds: 'sampled' });
    expect(buildIds.map(({ path }) => path)).not.toContain(at('spin'));
    expect(warnings).toEqual([expect.stringMatching(/no build id for .*spin: the file has changed/)]);
    sh(`${OURS} inject -b --known-build-ids 'abcd1234 ${at('spin')}' -i late.data -o late.data`);
    expect(idsOf('late.data')).toContainEqual(expect.stringMatching(/^abcd1234 .*\/spin$/));
  });
});

describe('on a recording of JavaScript', () => {
  const folded = async (name) => (await loadProfile(at(name))).toFolded();
  beforeAll(() => {
    const command = [process.execPath, at('app.js')];
    return record({ command, events: 'cpu-clock:u', callGraph: 'auto', compression: 2, output: at('js.data') });
  });

  test('inject keeps the names, and the compression unless it is told otherwise', async () => {
    sh(`${OURS} inject -b -i js.data | ${OURS} inject -o copy.data`);
    await inject(at('copy.data'), { output: at('plain.data'), compression: false });
    const original = await folded('js.data');
    expect(original).toMatch(/hot .*app\.js:1/);
    expect([await folded('copy.data'), await folded('plain.data')]).toEqual([original, original]);
    const copy = await openPerfData(at('copy.data'));
    await copy.close();
    expect(copy.features.compressed.level).toBe(2);
    expect(statSync(at('plain.data')).size).toBeGreaterThan(statSync(at('copy.data')).size);
  });

  test('the JSON has the names', async () => {
    const { samples, bytes } = await convertToJson(at('js.data'), { output: at('js.json') });
    expect([samples, bytes]).toEqual([json('js.json').samples.length, statSync(at('js.json')).size]);
    expect(readFileSync(at('js.json'), 'utf8')).toMatch(/"symbol": "JS:hot .*app\.js:1/);
  });

  test('a reader that leaves is no failure, and a failure leaves the earlier output', async () => {
    expect(sh(`${OURS} data convert -i js.data --to-json - | head -c 1`)).toBe('{');
    writeFileSync(at('earlier'), 'kept');
    const aborter = new AbortController();
    const failing = { output: at('earlier'), signal: aborter.signal, onProgress: () => aborter.abort() };
    await expect(convertToJson(at('js.data'), failing)).rejects.toMatchObject({ code: 'ABORT_ERR' });
    expect(readFileSync(at('earlier'), 'utf8')).toBe('kept');
  });
});

needs('two CPUs').test('convert.queue-size limits what is put in order', () => {
  const hop = 'for cpu in 1 0 1 0; do taskset -c $cpu true; done';
  cli(['record', '-N', '--no-js', '-e', 'page-faults:u', '-c', '1', '-o', 'hops.data', 'sh', '-c', hop], options);
  const isInOrder = (env) => {
    const { stdout } = cli(['data', 'convert', '-i', 'hops.data', '--to-json', '-'], { cwd, env });
    return JSON.parse(stdout).samples.every((one, index, all) => one.timestamp >= (all[index - 1]?.timestamp ?? 0));
  };
  expect([isInOrder({}), isInOrder({ PERF_CONFIG: at('queue') })]).toEqual([true, false]);
});

needs('tracefs', 'root', 'perf').test(
  "a tracepoint's fields survive a pipe, and hide none of the sample's",
  async () => {
    await record({ command: ['true'], events: 'sched:sched_process_exec', js: false, output: at('exec.data') });
    expect(sh(`${OURS} inject -i exec.data | tee exec.pipe | perf script -i -`)).toMatch(/filename=.*true/);
    await convertToJson(at('exec.pipe'), { output: at('exec.json') });
    const [sample] = json('exec.json').samples;
    expect(sample).toMatchObject({
      filename: expect.stringMatching(/true$/),
      field_pid: expect.stringMatching(/^\d+$/),
    });
    expect(sample.pid).toEqual(expect.any(Number));
  },
);
