const { parseEvents } = require('../../dist/events/parse');
const { findTracefs, openTracefs } = require('../../dist/system/tracefs');
const { needs } = require('../support/needs');
const { asNobody, ROOT, run } = require('../support/run');
const { scratch } = require('../support/scratch');

afterEach(() => delete process.env.TRACEFS_PATH);

test('lists only folders, and only events with an id', () => {
  process.env.TRACEFS_PATH = scratch({
    'events/enable': '0',
    'events/b/enable': '0',
    'events/b/two/id': '12\n',
    'events/b/two/format': 'name: two\n',
    'events/b/plain/format': '',
    'outside/id': '1\n',
  });
  const tracefs = openTracefs();
  expect([tracefs.systems(), tracefs.events('b')]).toEqual([['b'], ['two']]);
  expect([tracefs.id('b', 'two'), tracefs.format('b', 'two')]).toEqual([12, 'name: two\n']);
  expect([tracefs.id('b', 'enable'), tracefs.id('b', 'none'), tracefs.id('..', 'outside')]).toEqual(Array(3).fill());
});

test("a tracepoint may be named with modifiers' letters", () => {
  process.env.TRACEFS_PATH = scratch({ 'events/probe_app/keep/id': '7\n' });
  const [{ members }] = parseEvents(['probe_app:keep:u']);
  expect(members[0]).toMatchObject({ name: 'probe_app:keep', attr: { config: 7n, excludeKernel: true } });
});

test('names TRACEFS_PATH when that is the fault', () => {
  process.env.TRACEFS_PATH = scratch();
  expect(findTracefs().message).toMatch(/^TRACEFS_PATH is /);
});

needs('root', 'tracefs', 'mount namespaces').describe('on the real kernel', () => {
  const script = `try { console.log(require('./dist/events/parse').parseEvents(['sched:sched_switch']).length); }
    catch ({ code, hint }) { console.log(code, hint); }
    console.log(fs.readFileSync('/proc/self/mounts', 'utf8').split(' tracefs ').length - 1, 'mounts');`;
  const node = [process.execPath, '-e', script];
  const after = (setUp, command = node) => {
    const unmount = 'for i in 1 2 3 4; do umount -q -l -a -t tracefs,debugfs; done';
    return run(['unshare', '-m', 'sh', '-c', `${unmount}; ${setUp}; exec "$@"`, 'sh', ...command], { cwd: ROOT })
      .stdout;
  };

  test('says how to mount it, and mounts nothing', () => {
    expect(after('true')).toMatch(/^ERR_TRACEFS_NOT_MOUNTED .*mount -t tracefs.*\n0 mounts/);
  });

  test('finds it wherever it is mounted', () => {
    expect(after(`mount -t tracefs nodev '${scratch({ 'a b/file': '' })}/a b'`)).toBe('1\n1 mounts\n');
  });

  needs('setpriv').test('tells a user who may not read it', () => {
    const folder = scratch();
    const hidden = `mount -t tmpfs -o mode=700 none ${folder}; mkdir ${folder}/t; mount -t tracefs nodev ${folder}/t`;
    expect(after(hidden, asNobody(node))).toMatch(/^ERR_TRACEFS_DENIED .*remount/);
  });
});
