const { needs } = require('../support/needs');
const { home } = require('./home');

const FILE = '# mine\n[report]\n\tchildren = no\n[a]\n\tb = "x # y"\n[report]\n\tqueue-size = 4k\n';

needs('perf').each([[['-l']], [[]], [['a.b']], [['report.queue-size', 'a.none', 'a.b']], [['--user', '--list']]])(
  'config %j prints what perf prints',
  (args) => {
    const { config, perfConfig } = home(FILE);
    const { status, stdout } = perfConfig(...args);
    expect(stdout).toContain('a.b=x # y');
    expect(config(...args)).toMatchObject({ status, stdout, stderr: '' });
  },
);

test('queries and assignments mix, and a value may hold = or be empty', () => {
  const { config, read } = home(FILE);
  expect(config('a.c', 'a.c=k=v', 'a.d=', 'a.c').stdout).toBe('a.c=k=v\n');
  expect(read()).toBe(FILE.replace('y"\n', 'y"\n\tc = k=v\n\td = ""\n'));
  expect(config('--unset', 'a.c', 'a.d').status).toBe(0);
  expect(read()).toBe(FILE);
});

test('--json gives typed values and origins', () => {
  const { config, file } = home(FILE);
  expect(JSON.parse(config('--json', 'report.queue-size').stdout).entries).toEqual([
    { key: 'report.queue-size', value: 4096, text: '4k', scope: 'user', file, line: 7 },
  ]);
});

test('--list points at what will not work', () => {
  const { config, file } = home(
    Buffer.from('[report]\nsort-order = sym\nchildren = perhaps\nGROUP = on\nsort_order = é', 'latin1'),
  );
  expect(config('-l').stderr.trim().split('\n')).toEqual([
    expect.stringContaining(`${file}:2: report.sort-order is not a variable`),
    expect.stringContaining(`${file}:3: report.children must be true or false`),
    expect.stringContaining(`${file}:4: perf ignores report.group unless its name is in lower case`),
    expect.stringContaining(`${file}:5: 'é' was read as Latin-1`),
  ]);
});

test('--describe tells what perf-node acts on, even while the file is broken', () => {
  const { config } = home('[broken');
  const described = JSON.parse(config('--describe', '--json', 'pager.help', 'pager.version', 'kmem', 'help').stdout);
  expect(described.variables).toMatchObject([
    { key: 'pager.help', type: 'boolean', usedBy: ['help'] },
    { key: 'pager.version', usedBy: [] },
    { key: 'kmem.default', default: 'slab', usedBy: ['kmem record', 'kmem stat'] },
    { key: 'help.format', usedBy: ['help'] },
    { key: 'help.autocorrect', default: 0, usedBy: ['any mistyped command'] },
  ]);
  expect(config('--describe').stdout).toMatch(
    /^kmem.default\n.*\n.*slab, page\n.*Default: slab\n.*Used by: kmem record, kmem stat$/m,
  );
});

test("--describe says what is left out by design, and answers for a name of the user's choosing", () => {
  const keys = ['intel-pt.max-loops', 'llvm.opts', 'gtk.top', 'annotate.objdump', 'scripts.mine', 'man.mine.cmd'];
  expect(JSON.parse(home('').config('--describe', '--json', ...keys).stdout).variables).toMatchObject([
    ...['hardware traces', 'compile BPF', 'no GTK', 'runs neither'].map((note) => ({
      meaning: expect.stringContaining(note),
      usedBy: [],
    })),
    { usedBy: ['report'] },
    { usedBy: ['help'] },
  ]);
});

test.each([
  [['--user', '--system'], '--user and --system cannot be used together'],
  [['-l', 'a.b'], '--list takes no key'],
  [['--unset'], '--unset takes one or more keys'],
  [['a.b=two', 'words'], "'words' is not a key"],
  [['a.b=1', 'stat.big-num=sure'], 'stat.big-num must be true or false'],
  [['--describe', 'report.childs'], 'Did you mean report.children?'],
])('config %j is refused and changes nothing', (args, message) => {
  const { config, read } = home(FILE);
  expect(config(...args)).toMatchObject({ status: 129, stderr: expect.stringContaining(message) });
  expect(read()).toBe(FILE);
});
