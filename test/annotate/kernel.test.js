const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { fileBuildId, kernelBuildId } = require('../../dist/system/build-id');
const { RegularFile } = require('../../dist/system/regular-file');
const { needs } = require('../support/needs');
const { compile, scratch } = require('../support/scratch');
const { tool } = require('../symbols/recordings');
const { addressIn, annotateMapping, CAPSTONE, lineOf, X64 } = require('./support');

const TEXT = 0xffffffff81000000n;
const kernelAt = (start) => ({
  misc: 1,
  pid: -1,
  path: '[kernel.kallsyms]_text',
  start,
  length: 1n << 26n,
  offset: start,
});
const builtAs = (buildId) => ({ buildIds: [{ cpuMode: 1, path: '[kernel.kallsyms]', buildId }] });

needs('gcc', 'nm', CAPSTONE).test("a kernel's code comes from its vmlinux, wherever it was put at boot", () => {
  const vmlinux = compile(join(__dirname, 'fixtures', 'faults.c'), ['-O2', '-g', '-Wl,--build-id', '-pie']);
  const [hot, leaf] = ['hot', 'leaf'].map((name) => TEXT + addressIn(vmlinux, name));
  const features = builtAs(fileBuildId(vmlinux));
  const { kind, instructions, lines } = annotateMapping([kernelAt(TEXT)], [hot], { vmlinux, features });
  expect([kind, instructions[0].address, instructions[0].shares[0].percent]).toEqual([
    'kernel',
    `0x${hot.toString(16)}`,
    100,
  ]);
  expect(instructions.find(({ target }) => target?.name === 'leaf').target.address).toBe(`0x${leaf.toString(16)}`);
  expect(lines.find(({ line }) => line === lineOf('30 faults')).text).toContain('// 30 faults');
  expect(() => annotateMapping([kernelAt(TEXT)], [hot], { vmlinux, features: builtAs('ab'.repeat(20)) })).toThrow(
    'is not the ELF file of the recorded kernel',
  );
});

test("another kernel's function says why it has no code", () => {
  const kallsyms = join(scratch({ list: 'ffffffff81000000 T _text\nffffffff81000100 T first\n' }), 'list');
  const { problem } = annotateMapping([kernelAt(TEXT)], [TEXT + 0x100n], {
    kallsyms,
    features: builtAs('ab'.repeat(20)),
  });
  expect(problem).toMatch(/give --vmlinux.* not the running one/);
});

const listed = (name) =>
  BigInt(`0x${new RegExp(`^(\\w+) T ${name}$`, 'm').exec(readFileSync('/proc/kallsyms', 'utf8'))?.[1] ?? 0}`);
const SHOWN = { "the kernel's addresses and build id": listed('_text') > 0n && kernelBuildId() !== undefined };

// Not every kernel has /proc/kcore, so a file of its form stands in. test/pmu reads a real one.
needs('gcc', SHOWN, CAPSTONE, X64).describe("the running kernel's code", () => {
  afterEach(() => jest.restoreAllMocks());

  function annotateSchedule(kcore, moved) {
    const open = RegularFile.open;
    jest.spyOn(RegularFile, 'open').mockImplementation((path, rules) => {
      if (/vmlinux|\.debug$/.test(path)) return undefined;
      return open(path === '/proc/kcore' ? kcore : path, rules);
    });
    const features = builtAs(kernelBuildId());
    return annotateMapping([kernelAt(listed('_text') + moved)], [listed('schedule') + moved], { features });
  }

  test('comes from /proc/kcore, also for a recording of an earlier boot', () => {
    const folder = scratch({ 'code.s': 'push %rbp\nret\n' });
    const kcore = join(folder, 'kcore');
    const place = `-Wl,-Ttext=0x${listed('schedule').toString(16)},-N,-e0,--build-id=none`;
    tool('gcc', '-nostdlib', '-static', place, join(folder, 'code.s'), '-o', kcore);
    const { name, instructions } = annotateSchedule(kcore, -0x200000n);
    expect([name, ...instructions.map(({ mnemonic }) => mnemonic)]).toEqual(['schedule', 'pushq', 'retq']);
    expect(BigInt(instructions[0].address)).toBe(listed('schedule') - 0x200000n);
  });

  test('is said to need /proc/kcore', () => {
    expect(annotateSchedule('/nonexistent', 0n).problem).toContain('/proc/kcore cannot be read: it needs root');
  });
});
