// The other tests run on one Node. Each Node exports other libraries and has another V8, so all is used once on the rest.
const { copyFileSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { capabilities } = require('../..');
const { needs } = require('../support/needs');
const { NODES } = require('../support/nodes');
const { CLI, cli, ROOT, run, start, until } = require('../support/run');
const { compile, scratch } = require('../support/scratch');

const fixture = (name) => join(__dirname, 'fixtures', name);
const BUSY = /JS:busy .*busy\.js:2:/;
const WROTE = /wrote .*\([1-9]\d* samples/;

/** In order: a command line, what it prints, and the file that it prints to if that is not a standard stream. */
const TOUR = [
  ['version', /^perf-node version \d/],
  ['help record', /--call-graph/],
  ['completion bash', /^complete /m],
  ['doctor', /yes .*libdw.*\nyes .*libzstd.*\nyes .*libpfm4.*\nyes .*capstone/],
  ['config --describe stat', /stat\.big-num/],
  // Tracing itself needs a tracefs that is ours alone: see test/pmu.
  ['ftrace -h', /--graph-opts/],
  ['list sw', /task-clock/],
  ['stat -r 2 -e page-faults ./program', /[1-9]\d* +page-faults/],
  ['stat record -o counts.data -e task-clock ./program', /\d msec task-clock/],
  ['compare --runs 6 true', /page-faults/],
  ['record -z --call-graph dwarf -o program.data ./program', WROTE],
  ['script -i program.data', /step\+0x.*\n.*main\+0x.*\n(.+\n)+.*_start\+0x/],
  ['annotate -i program.data step', /total \+= [^]*\sadd/],
  ['check -i program.data', /no faults/],
  ['evlist -i program.data', /^(cycles|cpu-clock)/],
  ['buildid-list -i program.data', /^\w{40} .*\/program$/m],
  ['inject -b -v -i program.data -o injected.data', /^\w{40} .*\/program$/m],
  ['data convert -i injected.data --to-json program.json', /"symbol": "step"/, 'program.json'],
  ['daemon start --help', /--foreground/],
  ['kmem stat --help', /--caller/],
  ['buildid-cache --list', /^\w{40} .*\/program$/m],
  ['probe -x ./program -V step', /int\s+id/],
  ['flame --off-cpu --keep perf.data NODE BUSY', /"busy"/, 'flame.html'],
  ['report --no-children', BUSY],
  ['summary', /busy/],
  ['tables list', /this CPU/],
  ['export --format folded', BUSY],
  ['diff program.data perf.data', BUSY],
  ['trace -F min --max-events 1 ./program', /minfault/],
  ['stack -t PID', /waiting at .*busy\.js:13:/],
];

const { libdw, libzstd, libpfm4, capstone } = capabilities();
const LIBRARIES = { 'the optional libraries': [libdw, libzstd, libpfm4, capstone].every(({ available }) => available) };

test('the tour has every command', () => {
  const toured = new Set(['top', ...TOUR.map(([line]) => line.split(' ')[0])]);
  expect([...toured].sort()).toEqual(cli(['--list-cmds']).stdout.trim().split(/\s+/).sort());
});

for (const { major, path, need } of NODES.filter((node) => node.major !== parseInt(process.versions.node))) {
  needs(need, LIBRARIES, 'root', 'gcc').describe(`Node ${major}`, () => {
    const cwd = scratch({ config: '' });
    const options = { cwd, env: { HOME: cwd, PERF_CONFIG: join(cwd, 'config') } };
    const registered = [path, '-r', join(ROOT, 'dist', 'register.js')];
    let waiting;

    beforeAll(async () => {
      copyFileSync(compile(fixture('program.c'), ['-O1', '-g']), join(cwd, 'program'));
      waiting = start([...registered, fixture('busy.js'), 'wait']);
      await until(() => waiting.output.stdout);
    });
    afterAll(() => waiting.kill());

    test.each(TOUR.map(([line, pattern, file]) => ({ line, pattern, file })))('$line', ({ line, pattern, file }) => {
      const words = { NODE: path, BUSY: fixture('busy.js'), PID: String(waiting.pid) };
      const { status, stdout, stderr } = run(
        [path, CLI, ...line.split(' ').map((word) => words[word] ?? word)],
        options,
      );
      expect({ status, stderr }).toMatchObject({ status: 0 });
      expect(file ? readFileSync(join(cwd, file), 'utf8') : stdout + stderr).toMatch(pattern);
    });

    test('top', async () => {
      const top = start([path, CLI, 'top', '--stdio', '-d', '1', '-p', String(waiting.pid)], options);
      let tables = -1;
      // More work for each table, as the first may be over before sampling begins.
      await until(() => {
        if (top.output.stdout.length > tables) waiting.stdin.write('.');
        tables = top.output.stdout.length;
        return BUSY.test(top.output.stdout);
      }).finally(() => top.kill());
      await top.done;
    });

    test('each export of the library', () => {
      const { status, stdout, stderr } = run([...registered, fixture('library.js'), String(waiting.pid)], options);
      expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
      const exported = ['', 'bench', 'service'].flatMap((entry) => Object.keys(require(join(ROOT, 'dist', entry))));
      expect(stdout.trim().split('\n').sort()).toEqual(exported.sort());
    });
  });
}
