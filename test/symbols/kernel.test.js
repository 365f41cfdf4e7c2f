const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { RecordedMachine } = require('../../dist/symbols/recorded-machine');
const { fileBuildId, kernelBuildId, vdsoBuildId } = require('../../dist/system/build-id');
const { needs } = require('../support/needs');
const { compile, scratch } = require('../support/scratch');
const { perfText, ourText, recorded, script, tool, touch, TOUCH, lineOf } = require('./recordings');

const TEXT = 0xffffffff81000000n;
const MODULE = 0xffffffffc0000000n;
const KALLSYMS = `ffffffff81000000 T _text
ffffffff81000100 t alias
ffffffff81000100 T first
ffffffff81000180 t $x
ffffffff81000190 r constant
ffffffff81000200 T _RNvCs1_6kernel4rust
ffffffffc0001000 t late\t[other]
ffffffffc0000000 t probe\t[my_driver]
`;

/** A machine that is not this one, with its kernel at `text`. */
function machineWith(options, text, features = {}) {
  const machine = new RecordedMachine(
    { osRelease: 'elsewhere', ...features },
    { buildIdDirectory: '/nonexistent', ...options },
  );
  const map = (path, start, offset) =>
    machine.apply({ type: 'MMAP', misc: 1, pid: -1, tid: 0, path, start, length: 0x4000n, offset });
  map('[kernel.kallsyms]_text', text, text);
  map(features.buildIds?.[0].path ?? '/lib/modules/elsewhere/my-driver.ko.xz', MODULE, 0n);
  const at = (address) => Number(BigInt.asIntN(64, address));
  const name = (address) => machine.kernelSpace.find(at(address))?.binary.symbolAt(at(address))?.name;
  return { machine, at, name };
}

const kallsyms = (text = KALLSYMS) => join(scratch({ kallsyms: text }), 'kallsyms');
const addressIn = (file, symbol) => BigInt(`0x${new RegExp(`^(\\w+) . ${symbol}$`, 'm').exec(tool('nm', file))[1]}`);

test('kallsyms names the kernel and its modules', () => {
  const { name } = machineWith({ kallsyms: kallsyms() }, TEXT);
  expect([0x100n, 0x1a0n, 0x210n].map((offset) => name(TEXT + offset))).toEqual(['first', 'first', 'kernel::rust']);
  expect([name(MODULE + 8n), name(MODULE + 0x1008n)]).toEqual(['probe', undefined]);
});

test("another boot's kallsyms is moved for the kernel, and not used for modules", () => {
  const moved = TEXT + 0x7000000n;
  const { name } = machineWith({ kallsyms: kallsyms() }, moved);
  expect([name(moved + 0x100n), name(MODULE + 8n)]).toEqual(['first', undefined]);
});

test("hidden addresses and this machine's symbols name nothing in another kernel", () => {
  for (const options of [{}, { kallsyms: kallsyms(KALLSYMS.replace(/^\w+/gm, '0'.repeat(16))) }]) {
    const { machine, name } = machineWith(options, TEXT);
    expect(name(TEXT + 0x100n)).toBeUndefined();
    expect(machine.kernel.problem).toContain('--kallsyms');
  }
});

test('a BPF program is named only while it is loaded', () => {
  const { machine, name } = machineWith({}, TEXT);
  const record = { type: 'KSYMBOL', misc: 0, address: MODULE + 0x8000n, length: 64, name: 'bpf_prog_1' };
  machine.apply({ ...record, unregistered: false });
  expect(name(record.address + 4n)).toBe('bpf_prog_1');
  machine.apply({ ...record, unregistered: true });
  expect(name(record.address + 4n)).toBeUndefined();
});

needs('gcc', 'nm').test('vmlinux gives names and lines, wherever the kernel was put, if it is the right one', () => {
  const vmlinux = touch('-shared', '-fPIC');
  const address = TEXT + addressIn(vmlinux, 'middle');
  const { machine, at, name } = machineWith({ vmlinux }, TEXT);
  expect(name(address)).toBe('middle');
  expect(machine.kernel.sourcesAt(Float64Array.of(at(address)))).toEqual([
    [{ name: 'middle', file: TOUCH, line: lineOf('middle') - 1 }],
  ]);
  machine.binaries.close();
  const buildIds = [{ path: '[kernel.kallsyms]', buildId: 'ab'.repeat(20), cpuMode: 1, pid: -1 }];
  expect(() => machineWith({ vmlinux }, TEXT, { buildIds })).toThrow('is not the ELF file of the recorded kernel');
});

needs('gcc', 'nm').test('a module is named from its file', () => {
  const path = `${compile(TOUCH, ['-r', '-nostdlib', '-Wl,--build-id'])}.ko`;
  tool('mv', path.slice(0, -3), path);
  const { machine, name } = machineWith({}, TEXT, {
    buildIds: [{ path, buildId: fileBuildId(path), cpuMode: 1, pid: -1 }],
  });
  expect(name(MODULE + addressIn(path, 'middle') + 1n)).toBe('middle');
  machine.binaries.close();
});

needs('perf', 'root', 'gcc', 'readelf').test(
  'the running kernel has the build id and the names that perf gives it',
  () => {
    const program = touch();
    expect(tool('readelf', '-n', program)).toContain(`Build ID: ${fileBuildId(program)}\n`);
    expect(tool('perf', 'buildid-list', '-k').trim()).toBe(kernelBuildId());

    const file = recorded(
      ['dd', 'if=/dev/zero', 'of=/dev/null', 'count=100000', 'status=none'],
      ['-e', 'cpu-clock:k', '-F', '5000', '-g', '--buildid-all'],
    );
    expect(tool('perf', 'buildid-list', '-i', file)).toContain(`${vdsoBuildId()} [vdso]`);
    const kernelLines = (text) => text.split('\n').filter((line) => line.endsWith('([kernel.kallsyms])'));
    const ours = kernelLines(ourText(file));
    expect(ours.join('\n')).toContain('vfs_read+0x');
    expect(ours).toEqual(kernelLines(perfText(file)));

    const renamed = kallsyms(readFileSync('/proc/kallsyms', 'latin1').replace(' vfs_read\n', ' renamed_read\n'));
    expect(ourText(file, '--kallsyms', renamed)).toContain('renamed_read+0x');
    expect(script(file, '--kallsyms', '/nonexistent')).toMatchObject({
      status: 1,
      stderr: expect.stringContaining('cannot read /nonexistent'),
    });
  },
);
