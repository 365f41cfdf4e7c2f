const { PLAIN_NODE } = require('../support/nodes');
const { cliCommand, start, until } = require('../support/run');
const { ours, rows } = require('./command');
const { inputOf } = require('./export/samples');
const { invent, load } = require('./invent');

const [RUN, PARSE] = ['JS:run /app/a.js:3:7', 'JS:parse /app/a.js:9:1'];
const worker = (pid) => [
  { stack: `main;${RUN};${PARSE};vfs_read`, times: 3, pid },
  { stack: `main;${RUN}`, pid },
  { stack: 'start_thread;vfs_read', pid },
];
const CLUSTER = [...worker(5_000_000), ...worker(5_000_001)];

test('other code counts towards the JavaScript that called it, and no sample is lost', async () => {
  const { entries } = (await load(CLUSTER)).report({ onlyJs: true });
  expect(entries.map(({ keys, children, self }) => [keys.symbol, children, self])).toEqual([
    [RUN, 80, 20],
    [PARSE, 60, 60],
    ['[no JavaScript]', 20, 20],
  ]);
});

test('report loads stacks for it even if it shows none, and says so if there are none', () => {
  const flat = (how) =>
    rows(ours(['report', ...inputOf(invent(CLUSTER, how)), '--only-js', '--no-children', '-g', 'none', '-s', 'sym']));
  expect(flat()[0]).toBe(`60.00% [.] ${PARSE}`);
  expect(flat({ stacks: false })[0]).toBe('80.00% [.] [other code, whose callers were not recorded]');
});

test('a function is one row across processes, unless a key tells them apart', async () => {
  const profile = await load(CLUSTER);
  const binaries = (sort) => profile.report({ sort, symbols: ['run'] }).entries.map(({ keys }) => keys.dso);
  expect(binaries()).toEqual(['[JIT]']);
  expect(binaries('pid,dso,symbol')).toEqual(['[JIT] tid 5000000', '[JIT] tid 5000001']);
});

test('diff compares JavaScript alone', async () => {
  const [before, after] = await Promise.all([load(worker(5_000_000)), load([{ stack: `main;${RUN};vfs_write` }])]);
  const { entries } = before.diff(after, { onlyJs: true });
  expect(entries.map(({ keys, change }) => [keys.symbol, change])).toEqual([
    [RUN, 80],
    [PARSE, -60],
    ['[no JavaScript]', -20],
  ]);
});

test('top samples the stacks that it needs, and shows none', async () => {
  const target = start([
    PLAIN_NODE,
    '-e',
    'function hot() { for (;;) JSON.stringify(process.versions); } fs.writeSync(1, "up"); hot();',
  ]);
  await until(() => target.output.stdout);
  const top = start(cliCommand(['top', '--stdio', '--only-js', '-d', '0.3', '-p', `${target.pid}`]));
  try {
    await until(() => /^ +(9\d|100)\.\d+% +\S+ +\[JIT\] +\[\.\] JS:hot /m.test(top.output.stdout));
  } finally {
    target.kill();
    await top.done;
  }
  expect(top.output.stdout).not.toMatch(/Children|v8::/);
});
