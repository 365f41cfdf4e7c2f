const fs = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, run, start, until, ROOT } = require('../support/run');
const { scratch } = require('../support/scratch');
const { home } = require('./home');

const NOBODY = 65534;
const withMounts = needs('root', 'mount namespaces');

/** Runs a shell script in a mount namespace of its own, where "$@" is `perf-node config`. */
const isolated = (script, env) => run(['unshare', '-m', 'sh', '-ec', script, 'sh', ...cliCommand(['config'])], { env });

withMounts.test('the user file overrides the system file, and each can be chosen or left out', () => {
  const { env, file, read } = home('[a]\nboth = user\n');
  const etc = scratch();
  const { stdout, stderr } = isolated(
    `mount --bind "$ETC" /etc
     "$@" --system a.both=system a.only=system
     "$@" --show-origin -l; echo
     "$@" --system a.both; "$@" --user -l; echo
     PERF_CONFIG_NOSYSTEM=yes "$@" -l; PERF_CONFIG_NOGLOBAL=1 "$@" a.both; PERF_CONFIG_NOGLOBAL=0 "$@" a.both; echo
     PERF_CONFIG=/dev/null "$@" -l; PERF_CONFIG=/etc/perfconfig "$@" a.both; echo
     "$@" a.both=mine`,
    { ...env, ETC: etc, PERF_CONFIG_NOSYSTEM: undefined },
  );
  expect(stderr).toBe('');
  expect(stdout.split('\n\n')).toEqual([
    `${file}:2\ta.both=user\n/etc/perfconfig:3\ta.only=system`,
    'a.both=system\na.both=user',
    'a.both=user\na.both=system\na.both=user',
    'a.both=system',
    '',
  ]);
  expect(read()).toBe('[a]\nboth = mine\n');
  expect(fs.readFileSync(join(etc, 'perfconfig'), 'utf8')).toBe('[a]\n\tboth = system\n\tonly = system\n');
});

withMounts.test('a full disk leaves the old file whole', () => {
  const { stdout, stderr } = isolated(
    `mount -t tmpfs -o size=16k none "$HOME"; cd "$HOME"
     printf '[a]\\nb = 1\\n' >.perfconfig; cat /dev/zero >filler 2>/dev/null || true
     "$@" a.b=2 || echo status $?; cat .perfconfig; ls -A`,
    home().env,
  );
  expect(stderr).toMatch(/cannot change .*no space left/);
  expect(stdout).toBe('status 1\n[a]\nb = 1\n.perfconfig\nfiller\n');
});

test('twenty writers at once lose no key', async () => {
  const { env, config, folder } = home();
  const pairs = Array.from({ length: 20 }, (_, index) => `s${index % 3}.k${index}=${index}`);
  const results = await Promise.all(pairs.map((pair) => start(cliCommand(['config', pair]), { env }).done));
  expect(results.map(({ status }) => status)).toEqual(pairs.map(() => 0));
  expect(config('-l').stdout.trim().split('\n').sort()).toEqual(pairs.sort());
  expect(fs.readdirSync(folder)).toEqual(['.perfconfig']);
});

test('a writer waits for the one before it, and goes on when that one is killed', async () => {
  const { env, file, folder, read } = home('[a]\nb = 1\n');
  const stuck = `require('./dist/config/rewrite').rewriteFile(process.argv[1], () => {
    fs.writeFileSync(process.argv[1] + '.perf-node-new', 'half');
    fs.writeSync(1, 'locked');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0);
  })`;
  const first = start([process.execPath, '-e', stuck, file], { cwd: ROOT });
  let second;
  try {
    await until(() => first.output.stdout === 'locked');
    second = start(cliCommand(['config', 'a.b=2']), { env });
    await until(() => run(['ls', '-l', `/proc/${second.pid}/fd`]).stdout.includes(`${folder}\n`));
    expect(read()).toBe('[a]\nb = 1\n');
  } finally {
    first.kill('SIGKILL');
  }
  expect((await second.done).status).toBe(0);
  expect(read()).toBe('[a]\nb = 2\n');
  expect(fs.readdirSync(folder)).toEqual(['.perfconfig']);
});

test('a symlinked dotfile stays a link, even before its target exists, and the mode survives', () => {
  const { file, folder, config } = home();
  const target = join(folder, 'dotfiles', 'perf');
  fs.mkdirSync(join(folder, 'dotfiles'));
  fs.symlinkSync('dotfiles/perf', file);
  config('a.b=1');
  fs.chmodSync(target, 0o660);
  config('a.b=2');
  expect(fs.readlinkSync(file)).toBe('dotfiles/perf');
  expect(fs.readFileSync(target, 'utf8')).toBe('[a]\n\tb = 2\n');
  expect(fs.statSync(target).mode & 0o777).toBe(0o660);
});

needs('root').test('the group survives', () => {
  const { file, config } = home('');
  fs.chownSync(file, 0, NOBODY);
  config('a.b=1');
  expect(fs.statSync(file)).toMatchObject({ gid: NOBODY, size: 11 });
});

needs('root').each(['file', 'link'])("another user's %s is ignored with a warning, and not written", (kind) => {
  const { file, folder, config, read } = home('[a]\nb = 1\n');
  if (kind === 'link') {
    fs.renameSync(file, join(folder, 'target'));
    fs.symlinkSync('target', file);
  }
  fs.lchownSync(file, NOBODY, NOBODY);
  const warning = `perf-node: warning: ${file} belongs to user ${NOBODY}, who is neither you nor root; ignoring it\n`;
  expect(config('-l')).toMatchObject({ status: 0, stdout: '', stderr: warning });
  expect(config('a.b=2').status).toBe(1);
  expect(read()).toBe('[a]\nb = 1\n');
});

needs('root', 'setpriv').test('for an ordinary user, a read-only file stays and an unreadable one is ignored', () => {
  const { file, folder, env, read } = home('[a]\nb = 1\n');
  const config = (word) => run(asNobody(cliCommand(['config', word])), { env });
  for (const path of [folder, file]) fs.chownSync(path, NOBODY, NOBODY);
  expect(config('a.b=2').status).toBe(0);
  fs.chmodSync(file, 0o444);
  expect(config('a.b=3')).toMatchObject({ status: 1, stderr: expect.stringContaining('permission denied') });
  expect(read()).toBe('[a]\nb = 2\n');
  fs.chmodSync(file, 0);
  expect(config('-l')).toMatchObject({ status: 0, stdout: '', stderr: expect.stringContaining('ignoring it') });
});

test.each([
  ['a FIFO', (file) => run(['mkfifo', file]), 'is not a regular file'],
  ['a folder', (file) => fs.mkdirSync(file), 'is not a regular file'],
  ['a link to itself', (file) => fs.symlinkSync(file, file), 'is a loop of symbolic links'],
])('%s is refused by name', (_, make, message) => {
  const { file, config } = home();
  make(file);
  for (const word of ['-l', 'a.b=1'])
    expect(config(word)).toMatchObject({ status: 1, stderr: `perf-node: ${file} ${message}\n` });
});

test('a change is never sent to /dev/null', () => {
  const env = { ...home().env, PERF_CONFIG: '/dev/null' };
  expect(cli(['config', 'a.b=1'], { env })).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('would be lost'),
  });
});

test('a listing hides the passwords of URLs, and a query gives the whole value', () => {
  const servers = 'https://ann:s3@cret@one.example/ https://token@two.example http://three.example:8002/a@b';
  const hidden = 'https://ann:***@one.example/ https://***@two.example http://three.example:8002/a@b';
  const { env } = home(`[record]\ndebuginfod = "${servers}"\n`);
  const output = (...args) => run(cliCommand(['config', ...args]), { env }).stdout;
  expect(output('-l')).toBe(`record.debuginfod=${hidden}\n`);
  expect(JSON.parse(output('--json')).entries).toMatchObject([{ text: hidden, value: hidden }]);
  expect(output('record.debuginfod')).toBe(`record.debuginfod=${servers}\n`);
});
