// The preload must never break the program.
const {
  chmodSync,
  chownSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} = require('node:fs');
const { join } = require('node:path');
const { needs } = require('../../support/needs');
const { NODES } = require('../../support/nodes');
const { asNobody, CLI, ROOT, run, until } = require('../../support/run');
const { scratch } = require('../../support/scratch');
const { named, namesIn, project, record, recordCommand, REGISTER } = require('./support');

const NODE = process.execPath;
const PRELOAD = join(ROOT, 'dist/record/js/preload.js');
const APP = 'burn(50); console.log(process.pid)';
/** Names that come from the heap need the process to be there a moment later. */
const LINGERING = `${APP}; setTimeout(() => {}, 500)`;
const PRELOAD_ONLY = { flags: ['--js-names=preload'] };
const RAN = { status: 0, stdout: expect.stringMatching(/^\d+\n$/) };

function expectNoLitter({ stdout }, cwd) {
  expect(readdirSync(cwd).filter((name) => !name.endsWith('.js'))).toEqual([]);
  expect(existsSync(`/tmp/perf-${parseInt(stdout)}.map`)).toBe(false);
}

test('a note is not written through a link', () => {
  const folder = scratch({ precious: 'kept' });
  const env = { PERF_NODE_PRELOAD: JSON.stringify({ folder, addons: [] }) };
  const script = 'ln -s precious "$$.addon.note" && exec "$@"';
  expect(run(['sh', '-c', script, 'sh', NODE, '-r', PRELOAD, '-e', '0'], { cwd: folder, env }).status).toBe(0);
  expect(readFileSync(join(folder, 'precious'), 'utf8')).toBe('kept');
});

describe.each(NODES)('Node $major', ({ major, path, need }) => {
  const permission = [major === 20 ? '--experimental-permission' : '--permission', '--allow-fs-read'];

  needs(need).test('names a program in which the listener cannot run', async () => {
    const bin = scratch({ node: `#!/bin/sh\nexec ${path} --no-addons "$@"\n` });
    chmodSync(join(bin, 'node'), 0o755);
    const cwd = project(`${LINGERING}; new (require('node:worker_threads').Worker)('0', { eval: true, env: {} })`);
    const result = record([join(bin, 'node'), 'app.js'], cwd);
    expect(result).toMatchObject(RAN);
    expectNoLitter(result, cwd);
    expect(await namesIn(result.data)).toContainEqual(named('hotLoop'));
  });

  needs(need).test('names a program under the permission model', async () => {
    const cwd = project(LINGERING);
    const result = record([path, permission[0], `${permission[1]}=${cwd}`, 'app.js'], cwd);
    expect(result).toMatchObject(RAN);
    expectNoLitter(result, cwd);
    expect(await namesIn(result.data)).toContainEqual(named('hotLoop'));
  });

  needs(need).test('spares scripts under the permission model that Node starts, as npm does', () => {
    const args = `'sh', ['-c', '${path} ${permission[0]} ${permission[1]}=$PWD child.js'], { stdio: 'inherit' }`;
    const app = `const { spawn, spawnSync } = require('node:child_process'); spawnSync(${args}); spawn(${args});`;
    const result = record([path, 'app.js'], project(app, { 'child.js': `console.log('ran')` }));
    expect(result).toMatchObject({ stdout: 'ran\nran\n', stderr: expect.not.stringContaining('no JavaScript names') });
  });

  needs(need).each([[['./start.sh']], [['sh', 'start.sh']]])('names the permission model in %j', async (command) => {
    const script = `#!/bin/sh\nexec ${path} ${permission[0]} ${permission[1]}=$PWD app.js\n`;
    const cwd = project(LINGERING, { 'start.sh': script });
    chmodSync(join(cwd, 'start.sh'), 0o755);
    const result = record(command, cwd);
    expect(result).toMatchObject(RAN);
    expect(await namesIn(result.data)).toContainEqual(named('hotLoop'));
  });

  needs(need).test('spares the permission model behind a makefile and nested scripts', () => {
    const cwd = scratch({
      Makefile: 'all:\n\t@sh tools/outer\n',
      'tools/outer': 'exec "$(dirname "$0")/inner"\n',
      'tools/inner': `#!/bin/sh\nexec ${path} ${permission[0]} ${permission[1]}=$PWD app.js\n`,
      'app.js': 'console.log(process.pid)',
    });
    chmodSync(join(cwd, 'tools/inner'), 0o755);
    expect(record(['make'], cwd)).toMatchObject(RAN);
  });

  needs(need).test('a start-up snapshot that nothing reveals runs, as in a single executable', () => {
    const cwd = scratch({ 'a.js': `require('v8').startupSnapshot.setDeserializeMainFunction(() => console.log('1'))` });
    run([path, '--snapshot-blob', 'blob', '--build-snapshot', 'a.js'], { cwd });
    const result = record(['sh', '-c', `${path} $FLAG blob`], cwd, {
      ...PRELOAD_ONLY,
      env: { FLAG: '--snapshot-blob' },
    });
    expect(result).toMatchObject({ ...RAN, stderr: expect.not.stringContaining('no names') });
  });

  needs(need).each(['--jitless', '--freeze-flags-after-init'])('a program runs with %s', (flag) => {
    const cwd = project(`make('late')(1), console.log(process.pid)`);
    expect(record([path, flag, 'app.js'], cwd)).toMatchObject(RAN);
    expect(run([path, flag, '-r', REGISTER, 'app.js'], { cwd })).toMatchObject(RAN);
  });

  needs(need).test('causes no deprecation warning', () => {
    const result = run([path, '--pending-deprecation', '-r', PRELOAD, '-p', 'process.pid'], {
      env: { PERF_NODE_PRELOAD: '{"addons":[],"folder":"/nonexistent"}' },
    });
    expect(result).toMatchObject({ ...RAN, stderr: '' });
  });
});

describe('the NODE_OPTIONS of an --env-file apply as without us', () => {
  const files = {
    'app.env': 'NODE_OPTIONS="--require ./setup.js --max-old-space-size=100"',
    'setup.js': `console.log('set up', process.env.NODE_OPTIONS)`,
    'parent.js': `require('node:child_process').spawnSync(process.execPath, ['--env-file=app.env', 'app.js'], { stdio: 'inherit' })`,
  };

  test.each([[['--env-file=app.env', 'app.js']], [['parent.js']]])('in node %j', async (args) => {
    const [cwd, env] = [project('burn(50), setTimeout(() => {}, 500)', files), { NODE_OPTIONS: undefined }];
    const { stdout, data } = record([NODE, ...args], cwd, { env });
    expect(stdout).toBe('set up --require ./setup.js --max-old-space-size=100\n');
    expect(await namesIn(data)).toContainEqual(named('hotLoop'));
  });
});

test.each([
  ["a script's own argument", ['app.js', '--permission', 'read'], {}],
  [
    'a worker with an empty environment',
    ['worker.js'],
    { 'worker.js': `new (require('node:worker_threads').Worker)('./app.js', { env: {} })` },
  ],
  [
    'a script that sets NODE_OPTIONS',
    ['npm.js'],
    { 'npm.js': `require('node:child_process').execSync('NODE_OPTIONS=--title=x ${NODE} app.js')` },
  ],
])('names are not lost to %s', async (_, args, files) => {
  const { data, stderr } = record([NODE, ...args], project(LINGERING, files));
  expect(await namesIn(data)).toContainEqual(named('hotLoop'));
  expect(stderr).not.toMatch(/no (JavaScript )?names/);
});

test('--js-names=outside leaves the environment and V8 alone', async () => {
  const state = `JSON.stringify([process.env, process.execArgv, require('v8').cachedDataVersionTag()])`;
  const cwd = project(`burn(50), console.log(${state}), setTimeout(() => {}, 500)`);
  const { data, stdout } = record([NODE, 'app.js'], cwd, { flags: ['--js-names=outside'] });
  expect(stdout).toBe(run([NODE, 'app.js'], { cwd }).stdout);
  expect(await namesIn(data)).toContainEqual(named('hotLoop'));
});

test('a program in a start-up snapshot runs', () => {
  const cwd = scratch({ 'a.js': `require('v8').startupSnapshot.setDeserializeMainFunction(() => console.log('1'))` });
  run([NODE, '--snapshot-blob', 'blob', '--build-snapshot', 'a.js'], { cwd });
  expect(record([NODE, '--snapshot-blob', 'blob'], cwd)).toMatchObject(RAN);
});

needs(NODES[0].need).test(
  'when Node refuses the preload the recorder names the remedy, and not after other failures',
  () => {
    const hidden = { ...PRELOAD_ONLY, env: { FLAG: '--experimental-permission' } };
    const advice = expect.stringContaining('--js-names=outside');
    expect(record(['sh', '-c', `${NODES[0].path} $FLAG -p 1`], scratch(), hidden)).toMatchObject({
      status: 1,
      stderr: advice,
    });
    expect(record(['sh', '-c', `${NODES[0].path} $FLAG -p 1`], scratch(), { env: hidden.env }).stdout).toBe('1\n');
    const { status, stderr } = record(['sh', '-c', `${NODE} -e 'process.exit(3)'`], scratch());
    expect([status, stderr]).toEqual([3, expect.not.stringContaining('--js-names=outside')]);
  },
);

test.each([
  ['-e NODE_OPTIONS', true],
  ['--env "NODE_OPTIONS=$NODE_OPTIONS"', true],
  ['-e NODE_OPTIONS=--title=own', false],
])('a container that is started with %s: spared is %s', (option, spared) => {
  const line = `echo "[$NODE_OPTIONS]"; : docker run ${option} image`;
  const env = { NODE_OPTIONS: undefined };
  const app = `require('node:child_process').execSync(${JSON.stringify(line)}, { stdio: 'inherit' })`;
  expect(record(['sh', '-c', line], scratch(), { ...PRELOAD_ONLY, env }).stdout === '[]\n').toBe(spared);
  expect(record([NODE, 'app.js'], project(app), { env }).stdout === '[]\n').toBe(spared);
});

test('a process that cannot load the addon runs, and the recorder says why it has no names', () => {
  const result = record([NODE, '--no-addons', 'app.js'], project(APP), PRELOAD_ONLY);
  expect(result).toMatchObject({ ...RAN, stderr: expect.stringContaining('the addon could not be loaded') });
});

test.each([
  ['no settings', undefined],
  ['settings of another shape', '7'],
  ['an addon that is no binary of ours', { folder: '/nonexistent', addons: [__filename] }],
  ['a folder that is gone', { folder: '/nonexistent', addons: [require('../../../dist/native/addon').addonPath()] }],
])('it is silent with %s', (_, settings) => {
  const PERF_NODE_PRELOAD = typeof settings === 'object' ? JSON.stringify({ limitKb: 1, ...settings }) : settings;
  const result = run([NODE, '-r', PRELOAD, '-p', 'process.pid'], { env: { PERF_NODE_PRELOAD } });
  expect(result).toMatchObject({ ...RAN, stderr: '' });
});

needs('root', 'mount namespaces').describe('as root', () => {
  const withMount = (script) => ['unshare', '-m', 'sh', '-c', `${script} && exec "$@"`, 'sh'];

  test('a temporary folder that fills up ends the names, with a warning, and no later code is misnamed', async () => {
    const TMPDIR = scratch();
    const cwd = project(`burn(40, make('early'));
      const fs = require('node:fs');
      try { fs.writeFileSync(process.env.TMPDIR + '/filler', Buffer.alloc(32 << 20)); } catch {}
      for (let index = 0; index < 500; index++) make('f' + index)(1);
      burn(40, make('late')), console.log(process.pid);`);
    const prefix = withMount(`mount -t tmpfs -o size=16m none ${TMPDIR}`);
    const result = record([NODE, 'app.js'], cwd, { ...PRELOAD_ONLY, prefix, env: { TMPDIR } });
    expect(result).toMatchObject({ ...RAN, stderr: expect.stringMatching(/end early.*ENOSPC/) });
    expect((await namesIn(result.data)).filter((name) => /early|late |JS:f\d/.test(name))).toContainEqual(
      named('early'),
    );
    expect(await namesIn(result.data)).not.toContainEqual(named('late'));
  });

  test('a file system that cannot reserve space takes the log too', async () => {
    const TMPDIR = scratch();
    const prefix = withMount(`mount -t ramfs none ${TMPDIR}`);
    const mapsLog = `/jitlog/.test(require('node:fs').readFileSync('/proc/self/maps', 'utf8'))`;
    const { data, stdout } = record([NODE, 'app.js'], project(`burn(50), console.log(${mapsLog})`), {
      prefix,
      env: { TMPDIR },
    });
    expect([stdout, await namesIn(data)]).toEqual(['false\n', expect.arrayContaining([named('hotLoop')])]);
  });

  test('Node starts in a chroot that lacks the package', () => {
    const root = '/mnt';
    const prefix = withMount(`mount --rbind / ${root} && mount -t tmpfs none ${root}${ROOT}/dist`);
    const result = record(['chroot', root, NODE, '-p', 'process.pid'], scratch(), { ...PRELOAD_ONLY, prefix });
    expect(result).toMatchObject({ ...RAN, stderr: expect.stringContaining('in the new root') });
  });

  test('a read-only temporary folder is passed over', async () => {
    const TMPDIR = scratch();
    const prefix = withMount(`mount -t tmpfs -o ro none ${TMPDIR}`);
    const result = record([NODE, 'app.js'], project(APP), { prefix, env: { TMPDIR } });
    expect(result).toMatchObject(RAN);
    expect(await namesIn(result.data)).toContainEqual(named('hotLoop'));
  });

  describe('with the package where only root can read it', () => {
    const home = scratch();
    const recordFromHome = (command, cwd, TMPDIR) => {
      const line = recordCommand(join(cwd, 'perf.data'), [...PRELOAD_ONLY.flags, '--', ...command]);
      return run(line.with(1, CLI.replace(ROOT, home)), { cwd, env: { TMPDIR } });
    };
    beforeAll(() => {
      for (const part of ['dist', 'package.json', 'build/Release/perf_node.node', 'node_modules/node-gyp-build']) {
        cpSync(join(ROOT, part), join(home, part), { recursive: true, dereference: true });
      }
      chmodSync(home, 0o700);
    });

    test('a command that goes on as another user is named', async () => {
      const [cwd, TMPDIR] = [project(APP), scratch()];
      expect(recordFromHome(asNobody([NODE, 'app.js']), cwd, TMPDIR)).toMatchObject(RAN);
      expect(await namesIn(join(cwd, 'perf.data'))).toContainEqual(named('hotLoop'));
      expect(readdirSync(TMPDIR)).toEqual([]);
    });

    test('neither the preload nor the logs are put where another user could replace them', () => {
      const [open, theirs] = [scratch(), scratch()];
      chmodSync(open, 0o777);
      chownSync(theirs, 65534, 65534);
      for (const TMPDIR of [open, theirs]) {
        const { stdout } = recordFromHome(['printenv', 'PERF_NODE_PRELOAD'], scratch(), TMPDIR);
        expect(stdout).not.toContain(TMPDIR);
        const [, preload] = /--require "(.*)"/.exec(JSON.parse(stdout).options);
        expect(statSync(preload)).toMatchObject({ uid: 0, mode: 0o100644 });
      }
    });

    test("an addon is not loaded from a folder that another user has made in the recorder's place", () => {
      const loads = (folder) => {
        const addons = ['/nonexistent', join(folder, 'copy.node')];
        const spy = scratch({ 'spy.js': 'process.dlopen = (_, path) => { console.log(path); throw 0; }' });
        const env = { PERF_NODE_PRELOAD: JSON.stringify({ folder: scratch(), addons }) };
        return run([NODE, '-r', join(spy, 'spy.js'), '-r', PRELOAD, '-e', '0'], { env }).stdout.includes('copy.node');
      };
      const folder = scratch();
      expect(loads(folder)).toBe(true);
      chownSync(folder, 65534, 65534);
      expect(loads(folder)).toBe(false);
    });

    test('a daemon that outlives the recording can still start Node', async () => {
      const cwd = scratch();
      const daemon = `(until [ -e go ] || [ ! -e "$PWD" ]; do sleep 0.05; done; ${NODE} -e 0; echo $? > s; mv s status)`;
      recordFromHome(['sh', '-c', `${daemon} < /dev/null > /dev/null 2>&1 &`], cwd, scratch());
      writeFileSync(join(cwd, 'go'), '');
      await until(() => existsSync(join(cwd, 'status')));
      expect(run(['cat', join(cwd, 'status')]).stdout).toBe('0\n');
    });
  });
});
