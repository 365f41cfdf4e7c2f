const { chmodSync, existsSync, readdirSync, readFileSync, renameSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { daemon, loadProfile } = require('../..');
const { needs } = require('../support/needs');
const { cli, perf, start, until } = require('../support/run');
const { scratch } = require('../support/scratch');

const QUIET = `-N --no-js -e page-faults:u -p ${process.pid}`;
const BUSY = `function spinForever() { for (let i = 0; i < 1e6; i++) Math.sqrt(i); }
  setInterval(spinForever, 20); console.log('ready');`;

function place(sessions) {
  const folder = scratch();
  const [base, configFile] = [join(folder, 'base'), join(folder, 'config')];
  const write = (wanted, more = '') => {
    const sections = Object.entries(wanted).map(([name, run]) => `[session-${name}]\nrun = "${run}"\n`);
    writeFileSync(`${configFile}.new`, `[daemon]\nbase = ${base}\n${sections.join('')}${more}`);
    renameSync(`${configFile}.new`, configFile);
  };
  write(sessions);
  const words = (rest) => ['daemon', '--config', configFile, ...rest];
  return {
    ...{ base, configFile, write },
    ours: (...rest) => cli(words(rest)),
    theirs: (...rest) => perf(words(rest)),
    recordings: (name) => readdirSync(join(base, `session-${name}`)).filter((file) => file.startsWith('perf.data')),
  };
}

const isGone = (pid) => !existsSync(`/proc/${pid}/fd/0`);

needs('perf').test("the listing, ping and signal are perf's, and each tool drives the other's daemon", async () => {
  const { base, ours, theirs } = place({ one: `-N -e page-faults:u --switch-output -p ${process.pid}` });
  const plain = ({ stdout }) => stdout.replace(/(?<=\[|^)\d+/gm, 'PID').replace(/\d+(?= minutes|$)/gm, 'N');
  const answers = (client) =>
    [[], ['-v'], ['-x:'], ['ping'], ['ping', '--session', 'two'], ['signal']].map((words) => plain(client(...words)));
  let fromOurs;
  try {
    expect(ours('start')).toMatchObject({ status: 0, stdout: '', stderr: '' });
    fromOurs = answers(theirs);
    expect(theirs('start', '-f').stderr).toMatch(/another perf daemon \(pid \d+\) owns/);
  } finally {
    theirs('stop');
  }
  expect(ours()).toMatchObject({ status: 1, stderr: expect.stringContaining(`no daemon runs in ${base}`) });

  const real = start(['perf', 'daemon', 'start', '-f', '--config', join(base, '..', 'config')]);
  try {
    await until(() => theirs('ping').stdout.startsWith('OK'));
    await expect(daemon.start({ base })).rejects.toMatchObject({ code: 'ERR_DAEMON_RUNNING' });
    expect(answers(ours)).toEqual(fromOurs);
    expect(fromOurs[3]).toBe('OK   one\n');
  } finally {
    real.kill();
    await real.done;
  }
});

test('it follows the config, outlasts a broken one, and gives no line to a shell', async () => {
  const { base, configFile, write, recordings } = place({ kept: QUIET, changed: QUIET, bad: '--nonsense; touch x' });
  const log = [];
  const running = await daemon.start({ configFile, onLog: (line) => log.push(line) });
  const pids = async () => Object.fromEntries((await daemon.list({ base })).sessions.map((s) => [s.name, s.pid]));
  try {
    expect(running.warnings).toEqual([`session 'bad' exited, status=129; see ${base}/session-bad/output`]);
    expect(readFileSync(`${base}/session-bad/output`, 'utf8')).toContain('unknown option --nonsense;');
    expect(readdirSync(`${base}/session-bad`).sort()).toEqual(['ack', 'control', 'output']);
    expect((await daemon.ping({ configFile })).map(({ ok }) => ok)).toEqual([true, true, false]);
    await expect(daemon.signal({ base, session: 'bad' })).rejects.toThrow("no session 'bad' is running");
    const before = await pids();

    write({}, '[broken');
    await until(() => log.some((line) => line.includes('the sessions stay as they are')));
    expect(await pids()).toEqual(before);

    write({ kept: QUIET, changed: `${QUIET} -c 7` });
    await until(async () => ![undefined, before.changed].includes((await pids()).changed));
    expect((await pids()).kept).toBe(before.kept);
    write({ changed: `${QUIET} -c 7` });
    await until(async () => !(await pids()).kept);
    await daemon.stop({ base });
  } finally {
    await running.stop();
  }
  expect(recordings('changed')).toEqual(['perf.data', expect.stringMatching(/^perf\.data\.\d{16}$/)]);
  expect(readFileSync(`${base}/output`, 'utf8')).toBe(`${log.join('\n')}\n`);
});

needs('root').test('a flight recorder names JavaScript, and finishes its files when the daemon is killed', async () => {
  const app = start([process.execPath, '-e', BUSY]);
  await until(() => app.output.stdout);
  const { base, ours, recordings } = place({ app: `-N -e cpu-clock --call-graph auto --overwrite -p ${app.pid}` });
  const folded = async (file) => (await loadProfile(join(base, 'session-app', file))).toFolded();
  try {
    expect(ours('start').stderr).toBe('');
    const { pid, sessions } = await daemon.list({ base });
    const cpuTicks = () => Number(readFileSync(`/proc/${app.pid}/stat`, 'utf8').split(' ')[13]);
    const ticks = cpuTicks();
    await until(() => cpuTicks() > ticks + 20);
    expect(await daemon.signal({ base })).toEqual([{ name: 'app', pid: sessions[0].pid }]);
    await until(() => /perf\.data\.\d+/.test(readFileSync(`${base}/session-app/output`, 'utf8')));
    const [dumped] = recordings('app');

    process.kill(pid, 'SIGKILL');
    await until(() => isGone(sessions[0].pid));
    expect(await folded(dumped)).toContain('spinForever');
    expect(recordings('app')).toHaveLength(2);
    for (const file of recordings('app')) expect(cli(['check', '-i', `${base}/session-app/${file}`]).status).toBe(0);
    // What the dead daemon left is in nobody's way.
    await (await daemon.start({ base })).stop();
  } finally {
    app.kill();
    await daemon.stop({ base }).catch(() => {});
  }
});

test('a bad base, name or subcommand is refused', async () => {
  const open = scratch();
  chmodSync(open, 0o777);
  await expect(daemon.start({ base: open })).rejects.toThrow(`other users can write to ${open}`);
  await expect(daemon.list()).rejects.toThrow('no base folder');
  const { configFile, write, ours } = place({});
  write({}, '[session-a "/../b"]\nrun = -a');
  expect(ours('start')).toMatchObject({ status: 1, stderr: expect.stringMatching(/config:4: a session's name/) });
  expect(ours('restart').status).toBe(129);
  await expect(daemon.start({ configFile: `${configFile}.absent` })).rejects.toThrow('there is no config file');
});
