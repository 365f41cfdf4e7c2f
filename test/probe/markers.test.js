const { join } = require('node:path');
const { BuildIdCache, probes, readSamples, record } = require('../..');
const { ARCHITECTURES } = require('../../dist/probe/architecture');
const { operandFetch } = require('../../dist/probe/sdt/operands');
const { needs } = require('../support/needs');
const { cli, perf } = require('../support/run');
const { scratch } = require('../support/scratch');
const { UPROBES, X64, build, newGroup } = require('./support');

const program = () => build('markers.c', 'gcc -O1');

test.each([
  ['x64', '-4@%r8d', '%r8:s32'],
  ['x64', '1@%sil', '%si:u8'],
  ['x64', '1@%bl', '%bx:u8'],
  ['x64', '8@(%rax)', '+0(%ax):u64'],
  ['x64', '%rdi', '%di:u64'],
  ['x64', '1@%ah', undefined],
  ['x64', '8@16(%rip)', undefined],
  ['x64', '4@(%rax,%rbx,4)', undefined],
  ['arm64', '-4@w1', '%x1:s32'],
  ['arm64', '8@[sp,16]', '+16(%sp):u64'],
  ['arm64', '2@5', '\\5:u16'],
  ['arm64', '8@[x0,x1]', undefined],
])('on %s, the operand %s is fetched as %s', (name, operand, expected) => {
  expect(
    operandFetch(
      operand,
      [...ARCHITECTURES.values()].find((one) => one.name === name),
    ),
  ).toBe(expected);
});

needs('gcc', X64).describe('SDT events', () => {
  needs('perf').test('are listed and defined as perf does it, also from the build-id cache', async () => {
    const [ours, theirs] = [scratch(), scratch()];
    await new BuildIdCache({ directory: ours }).add(program());
    perf(['--buildid-dir', theirs, 'buildid-cache', '-a', program()]);
    const rows = ({ stdout }) => [...new Set(stdout.match(/^ +sdt_.*/gm).map((row) => row.replace(/@\S+| +/g, '')))];
    expect(rows(cli(['--buildid-dir', ours, 'list', 'sdt']))).toEqual(
      rows(perf(['--buildid-dir', theirs, 'list', 'sdt'])),
    );

    const define = ['-D', '%sdt_shop:sale', '-D', 'sdt_shop:guarded'];
    const expected = perf(['--buildid-dir', theirs, 'probe', '-x', program(), ...define]).stdout;
    expect(expected).toMatch(/sale .* arg2=.*\n.*guarded \S+\(0x\w+\) arg1=/);
    expect(cli(['--buildid-dir', ours, 'probe', ...define]).stdout).toBe(expected);
  });

  test('say what there is, and where to look', async () => {
    const executable = program();
    expect((await probes.markers({ executable })).map(({ name }) => name)).toEqual(['guarded', 'sale', 'twice']);
    await expect(probes.define('%shop:none', { executable })).rejects.toMatchObject({
      hint: expect.stringContaining('sdt_shop:sale'),
    });
    await expect(probes.define('%sale', { buildIdDirectory: scratch() })).rejects.toMatchObject({
      hint: 'Name its binary with -x.',
    });
  });

  needs(UPROBES).test('give their arguments, raise their semaphores, and have all their places', async () => {
    const [group, output, warnings] = [newGroup(), join(scratch(), 'data'), []];
    const points = ['sale', 'guarded', 'twice'].map((name) => `${group}:${name}=%shop:${name}`);
    const added = await probes.add(points, { executable: program(), onWarning: (text) => warnings.push(text) });
    await record({ command: [program()], events: `${group}:*`, js: false, output }).finally(added.remove);
    const seen = [];
    for await (const { event, trace } of readSamples(output))
      seen.push(`${event.split(':')[1]}${trace.replace(/^.*\)/, '')}`);
    expect(seen).toEqual([
      ...[1, 2, 3].flatMap((turn) => [`sale arg1=-${turn} arg2=${turn}00`, `guarded arg1=${turn}`]),
      'twice arg1=7 arg3=-8',
      'twice arg1=9 arg3=-10',
    ]);
    expect(warnings).toEqual([expect.stringContaining('does without arg2')]);
  });
});
