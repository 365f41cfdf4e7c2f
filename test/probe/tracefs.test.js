// Adding, listing and removing, from the command line and the library.
const { copyFileSync, existsSync, rmSync } = require('node:fs');
const { join } = require('node:path');
const { openCounters, probes, stat } = require('../..');
const { needs } = require('../support/needs');
const { asNobody, cli, cliCommand, perf, run, until } = require('../support/run');
const { scratch } = require('../support/scratch');
const { UPROBES, build, fixture, newGroup, registered } = require('./support');

const program = () => build('shapes.c', 'gcc -O2 -g');
const probe = (...args) => cli(['probe', ...args]);

needs(UPROBES).describe('the command', () => {
  test('adds probes that stat counts, record samples, script prints and --del removes', () => {
    const group = newGroup();
    const added = probe(
      '-x',
      program(),
      '-a',
      `${group}:twice=twice`,
      `${group}:draw=draw`,
      'id',
      'shape->name:string',
    );
    expect(added.stderr).toMatch(/^Added new events:\n.*:twice .* at 2 places\)\n.*:draw .* with id name\)\n$/);
    expect(probe('-l', `${group}:d*`).stdout).toBe(`  ${group}:draw (on draw@shapes.c in ${program()} with id name)\n`);

    const counts = cli(['stat', '-x,', '-e', `${group}:*`, program(), '777']).stderr;
    expect(counts).toMatch(new RegExp(`^777,,${group}:draw,.*\n1554,,${group}:twice,`));
    const cwd = scratch();
    cli(['record', '-N', '-e', `${group}:draw`, program(), '2'], { cwd });
    const text = cli(['script', '-F', 'trace'], { cwd }).stdout;
    expect(text).toMatch(/^.*\) id=0 name="triangle"\n.*\) id=1 name="triangle"\n$/);

    expect(probe('-n', '-d', `${group}:*`).stderr).toContain(`Would remove event: ${group}:draw\n`);
    expect(registered(group)).toHaveLength(3);
    expect(probe('-d', `${group}:draw`).stderr).toBe(`Removed event: ${group}:draw\n`);
    expect(registered(group)).toEqual([expect.stringContaining('/twice '), expect.stringContaining('/twice ')]);
    expect(probe('-d', `${group}:draw`)).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('no probe matches'),
    });
  });

  test('changes nothing with -n or a fault, and replaces a probe with -d and -a', () => {
    const group = newGroup();
    expect(probe('-n', program(), `${group}:one=draw`).stderr).toContain('Would add new event:');
    expect(registered(group)).toEqual([]);
    expect(probe('-q', program(), `${group}:one=draw`)).toMatchObject({ status: 0, stderr: '' });
    const replace = (text) => probe('-x', program(), '-d', `${group}:one`, '-a', `${group}:one=${text}`).status;
    expect([replace('draw nothing'), registered(group).length]).toEqual([1, 1]);
    expect([replace('draw id'), registered(group)]).toEqual([0, [expect.stringContaining(' id=')]]);
  });

  needs('perf').test("lists and removes perf's probes, and perf lists ours", async () => {
    const group = newGroup();
    await probes.add(`${group}:ours=negate%return $retval`, { executable: program() });
    perf(['probe', '-x', program(), `${group}:theirs=draw:6 area`]);
    // perf can miss a line of the machine's list while another test removes its own.
    expect(await until(() => perf(['probe', '-l', `${group}:ours`]).stdout)).toContain('(on negate%return@');
    expect(await probes.list(`${group}:*`)).toMatchObject([
      { event: `${group}:ours`, point: 'negate%return@shapes.c', executable: program(), arguments: ['arg1'] },
      { event: `${group}:theirs`, point: 'draw:6@shapes.c', arguments: ['area'] },
    ]);
    expect(await probes.remove(`${group}:*`)).toEqual([`${group}:ours`, `${group}:theirs`]);
  });

  test('tells another user that adding and deleting need root, while -D does not', () => {
    const asUser = (option) => run(asNobody(cliCommand(['probe', '-x', program(), option, `${newGroup()}:one=draw`])));
    const refused = { status: 1, stderr: expect.stringMatching(/this user may not .*\nRun as root\.\n$/) };
    expect(asUser('-a')).toMatchObject(refused);
    expect(run(asNobody(cliCommand(['probe', '-d', `${newGroup()}:one`])))).toMatchObject(refused);
    expect(asUser('-D').stdout).toMatch(/^p:\w+\/one \S+:0x\w+\n$/);
  });
});

needs(UPROBES).describe('the library', () => {
  test('adds probes that go again at the end of their scope', async () => {
    const group = newGroup();
    const added = await probes.add([`${group}:one=draw`], { executable: program() });
    const { counts } = await stat({ command: [program(), '777'], events: [added.events[0].event] });
    expect(counts[`${group}:one`].value).toBe(777);
    await added[Symbol.asyncDispose]();
    expect(registered(group)).toEqual([]);
  });

  test('leaves nothing behind when the kernel refuses a later probe', async () => {
    const group = newGroup();
    const texts = [`${group}:first=twice value`, `${group}:second=draw id:b9@30/32`];
    await expect(probes.add(texts, { executable: program() })).rejects.toMatchObject({
      code: 'ERR_PROBE_REJECTED',
      message: expect.stringContaining(`${group}/second`),
    });
    expect(registered(group)).toEqual([]);
  });

  test('refuses an instruction that the kernel would accept and never count', async () => {
    await expect(
      probes.add(`${newGroup()}:one=unprobeable`, {
        executable: build('../../uprobe/fixtures/calls.c', 'gcc -O1 -pthread'),
      }),
    ).rejects.toMatchObject({
      code: 'ERR_PROBE_POINT',
      message: 'the kernel cannot probe the instruction at unprobeable+0',
    });
  });

  test('never adds to an event that exists, and cannot remove one that is in use', async () => {
    const group = newGroup();
    const executable = join(scratch(), 'shapes');
    copyFileSync(program(), executable);
    await probes.add(`${group}:one=draw`, { executable });
    await expect(probes.add(`${group}:one=spin`, { executable })).rejects.toMatchObject({ code: 'ERR_PROBE_EXISTS' });
    const forced = await probes.add(`${group}:one=spin`, { executable, force: true });
    expect(forced.events[0].event).toBe(`${group}:one_1`);

    const counters = openCounters({ events: [`${group}:one`], scope: 'thread' });
    await expect(probes.remove(`${group}:*`).finally(() => counters.close())).rejects.toMatchObject({
      code: 'ERR_PROBE_BUSY',
    });
    rmSync(executable);
    expect(await probes.list(`${group}:*`)).toMatchObject([
      { event: `${group}:one`, point: expect.stringMatching(/^0x/) },
    ]);
  });
});

needs('tracefs', { 'a kernel without kprobes': !existsSync('/sys/kernel/tracing/kprobe_events') }).test(
  'a kernel without kprobes is named as the cause',
  () => {
    expect(probe(`${newGroup()}:one=vfs_read`).stderr).toContain('this kernel has no kprobe events');
  },
);

test('the library answers from a worker, with warnings, coded errors and aborts', async () => {
  const executable = program();
  const warnings = [];
  const [functions, [lines], [scope], [event]] = await Promise.all([
    probes.functions({ executable, filter: 's*' }),
    probes.lines('negate', { executable }),
    probes.variables('negate', { executable }),
    probes.define('scale $params', { executable, onWarning: (message) => warnings.push(message) }),
  ]);
  expect(functions).toEqual(['scale', 'spin']);
  expect(lines).toMatchObject({ function: 'negate', file: fixture('shapes.c'), lines: [{ probeable: true }] });
  expect(scope).toMatchObject({ function: 'negate', offset: 0, variables: [{ name: 'number', status: 'available' }] });
  expect([event.arguments, warnings]).toEqual([['times'], [expect.stringContaining("'factor'")]]);
  await expect(probes.variables('nothing', { executable })).rejects.toMatchObject({
    name: 'PerfError',
    code: 'ERR_PROBE_NOT_FOUND',
  });
  await expect(probes.functions({ executable: 3 })).rejects.toMatchObject({ code: 'ERR_INVALID_ARGUMENT' });
  const controller = new AbortController();
  const pending = probes.functions({ executable, signal: controller.signal });
  controller.abort();
  await expect(pending).rejects.toMatchObject({ code: 'ABORT_ERR' });
});

test('-L numbers lines as probe points do', () => {
  expect(probe('-x', build('shapes.c', 'gcc -g'), '-L', 'spin:1-2').stdout).toBe(
    `<spin@${fixture('shapes.c')}:1>\n           do {\n      2      sink = step;  // loop\n`,
  );
});

test.each([
  [[], 'needs something to do'],
  [['-L', 'f', '-V', 'f'], '--line does not go with --vars'],
  [['-V', 'f', 'x'], "--vars does not go with the probe 'x'"],
  [['--range', 'f'], '--range goes with --vars'],
])('probe %j is refused', (args, message) => {
  expect(probe(...args).stderr).toContain(message);
});
