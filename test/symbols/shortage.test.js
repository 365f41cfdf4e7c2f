// A lack of descriptors is named as that, and never as a fault of a file.
const { copyFileSync } = require('node:fs');
const { join } = require('node:path');
const { record } = require('../..');
const { needs } = require('../support/needs');
const { cliCommand, ROOT, run, scriptCommand } = require('../support/run');
const { compile, scratch } = require('../support/scratch');
const { ISOLATED } = require('./recordings');

const SOURCE = join(__dirname, 'fixtures', 'libraries.c');
const LIBRARIES = 700;
const limited = (limit, command) => run(['prlimit', `--nofile=${limit}:${limit}`, ...command], { env: ISOLATED });

needs('gcc', 'prlimit').test(
  '700 libraries are all named under a limit of 1024, and a lower limit is named',
  async () => {
    const [folder, library] = [scratch(), compile(SOURCE, ['-O1', '-shared', '-fPIC'])];
    const paths = Array.from({ length: LIBRARIES }, (_, index) => join(folder, `lib${index}.so`));
    for (const path of paths) copyFileSync(library, path);
    const output = join(folder, 'perf.data');
    await record({
      command: [compile(SOURCE), ...paths],
      events: 'page-faults:u',
      period: 1,
      output,
      js: false,
    });
    const script = cliCommand(['script', '-i', output, '-F', 'ip,sym,dso']);
    const named = ({ stdout }) => new Set(stdout.match(/ touch \(.*\)/g)).size;
    expect(named(limited(1024, script))).toBe(LIBRARIES);

    const short = limited(256, script);
    expect([short.status, named(short) > 150]).toEqual([0, true]);
    expect(short.stderr).toMatch(/no names for .*: the limit on open files is 256/);
    expect(short.stderr).not.toMatch(/no readable|damaged/);
  },
);

needs('prlimit').test('a call that finds no descriptor left blames no file or process', () => {
  const tables = scratch({ 'a.json': '[]' });
  const calls = `[
    () => new perf.BuildIdCache({ directory: ${JSON.stringify(tables)} }).add('/bin/true'),
    () => bench.review([], { baseline: ${JSON.stringify(join(tables, 'a.json'))} }),
    () => perf.stat({ pid: process.ppid, events: 'faults:u', timeoutMs: 10 }),
  ]`;
  // The first round loads the modules.
  const source = `const bench = require(${JSON.stringify(join(ROOT, 'dist', 'bench'))});
    const round = () => Promise.all(${calls}.map(async (call) => call()).map((done) => done.catch(({ code }) => code)));
    await round();
    try { for (;;) fs.openSync('/dev/null'); } catch {}
    fs.writeSync(1, (await round()).join());`;
  expect(limited(128, scriptCommand(source)).stdout).toBe(Array(3).fill('ERR_DESCRIPTOR_LIMIT').join());
});
