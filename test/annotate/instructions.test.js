const { join } = require('node:path');
const { disassemble } = require('../../dist/annotate/disassemble');
const { needs } = require('../support/needs');
const { cli, run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { ISOLATED, tool } = require('../symbols/recordings');
const { addressIn, annotateMapping, built, CAPSTONE, hotIn, SOURCE, X64 } = require('./support');

const decode = (hex, { architecture = 'x86-64', start = 0x1000, style = 'att' } = {}) =>
  disassemble({ bytes: Buffer.from(hex.replaceAll(' ', ''), 'hex'), architecture }, start, style);

/** The address of each instruction, and the name of its target, by objdump. */
const objdump = (program, file, name) =>
  [...tool(program, `--disassemble=${name}`, '--no-show-raw-insn', file).matchAll(/^ +([\da-f]+):\t(.*)$/gm)].map(
    ([, address, text]) => [`0x${address}`, /^(?:j|call|b|[ct]b)[^#]*(?:#\d+, )?\w+ <(.*)>/.exec(text)?.[1]],
  );
const named = ({ instructions }) =>
  instructions.map(({ address, target }) => [
    address,
    target?.name.concat(target.offset ? `+0x${target.offset.toString(16)}` : ''),
  ]);

needs(CAPSTONE).describe('instructions', () => {
  needs('perf', 'gcc', 'objdump', X64).test("on x86-64 have objdump's addresses and targets", async () => {
    const { data, program } = built();
    for (const disassemblerStyle of ['att', 'intel']) {
      const hot = await hotIn(data, { disassemblerStyle });
      expect(named(hot)).toEqual(objdump('objdump', program, 'hot'));
      expect(hot.instructions.flatMap(({ flow, target }) => (flow === 'call' ? target.name : []))).toEqual(
        expect.arrayContaining(['leaf', 'getpid@plt']),
      );
      expect(new Set(hot.instructions.flatMap(({ reference }) => reference?.name ?? []))).toEqual(new Set(['total']));
    }
  });

  needs('aarch64-linux-gnu-gcc').test("on arm64 have objdump's addresses and targets, and their lines", () => {
    const folder = scratch({ 'faults.c': SOURCE });
    const path = join(folder, 'faults');
    tool('aarch64-linux-gnu-gcc', '-O2', '-g', join(folder, 'faults.c'), '-o', path);
    const mapping = { misc: 2, path, start: 0x10000n, length: 0x10000n, offset: 0n };
    const hot = annotateMapping([mapping], [addressIn(path, 'hot') + 8n]);
    expect(named(hot)).toEqual(objdump('aarch64-linux-gnu-objdump', path, 'hot'));
    expect(hot.instructions.map(({ shares }) => shares[0].percent).slice(0, 4)).toEqual([0, 0, 100, 0]);
    expect(new Set(hot.instructions.map(({ flow }) => flow))).toEqual(new Set([null, 'call', 'jump', 'return']));
    expect(hot.lines.map(({ text }) => text).join()).toContain('// 10 faults');
  });

  test.each([
    ['AVX512-FP16', '62 f5 7c 48 58 44 24 01'],
    ['AVX512-FP16 with an immediate', '62 f3 7c 48 08 c1 05'],
    ['AMX', 'c4 e2 7b 4b 04 18'],
    ['AVX-VNNI', 'c4 e2 79 50 80 78 56 34 12'],
  ])('that are newer than capstone keep their length: %s', (_, hex) => {
    const [unknown, ...rest] = decode(`${hex} 50 c3`);
    expect(unknown).toMatchObject({ size: hex.split(' ').length, mnemonic: null });
    expect(rest.map(({ mnemonic }) => mnemonic)).toEqual(['pushq', 'retq']);
  });

  test("in AMD's XOP encoding are told from pop", () => {
    const codes = ['8fe878c2f50b', '8fe978c1c1', '8fea7810c178563412', '8fc0', '8f4508', 'c3'];
    expect(decode(codes.join('')).map(({ size }) => size)).toEqual(codes.map(({ length }) => length / 2));
  });

  test('that are unknown on arm64, or cut short, are left as bytes', () => {
    const shapes = (...args) => decode(...args).map(({ size, mnemonic }) => [size, mnemonic]);
    expect(shapes('ffffffff c0035fd6 c003', { architecture: 'arm64' })).toEqual([
      [4, null],
      [4, 'ret'],
      [2, null],
    ]);
    expect(shapes('c3 e8')).toEqual([
      [1, 'retq'],
      [1, null],
    ]);
  });

  needs('objdump', 'objcopy', 'ldd', X64).test('start where objdump says, all through the C library', () => {
    const libc = /(\/\S+libc\.so\S*)/.exec(tool('ldd', '/bin/sh'))[1];
    const path = join(scratch(), 'text');
    tool('objcopy', '-O', 'binary', '--only-section=.text', libc, path);
    const listing = tool('objdump', '-D', '-z', '-b', 'binary', '-m', 'i386:x86-64', '--insn-width=15', path);
    const theirs = [...listing.matchAll(/^ +[\da-f]+:\t([\da-f ]+)/gm)].map(([, hex]) => hex.replaceAll(' ', ''));
    const ours = new Set(decode(theirs.join('')).map(({ offset }) => offset));
    let offset = 0;
    // objdump joins fwait to the next instruction.
    const missed = theirs.filter((hex) => {
      const found = ours.delete(offset) && (!/^9b./.test(hex) || ours.delete(offset + 1));
      offset += hex.length / 2;
      return !found;
    });
    expect(theirs.length).toBeGreaterThan(100_000);
    expect([missed, ours.size]).toEqual([[], 0]);
  });

  test("at a kernel's addresses have exact targets", () => {
    const start = -0x7f000001;
    expect(decode('e8 00 01 00 00 48 8b 05 f0 ff ff ff ff 25 08 00 00 00', { start })).toMatchObject([
      { flow: 'call', target: start + 0x105 },
      { flow: null, reference: start + 12 - 16 },
      { flow: 'jump', target: undefined, reference: start + 18 + 8 },
    ]);
    const high = -(2 ** 47) + 0x1000;
    expect(decode('04000094 40001836 00021fd6', { architecture: 'arm64', start: high })).toMatchObject([
      { flow: 'call', target: high + 16 },
      { flow: 'jump', target: high + 12 },
      { flow: 'jump', target: undefined },
    ]);
  });
});

needs('perf', 'gcc', CAPSTONE).describe('the library', () => {
  let data;
  beforeAll(() => ({ data } = built()));
  const withLibraries = (folder, ...args) => cli(args, { env: { ...ISOLATED, LD_LIBRARY_PATH: folder } });

  test('is named, with its package, where it cannot be loaded', () => {
    const folder = scratch({ 'libcapstone.so.4': '', 'libcapstone.so.5': '' });
    const { status, stdout, stderr } = withLibraries(folder, 'annotate', '-i', data, 'hot');
    expect([status, stdout]).toEqual([1, '']);
    expect(stderr).toMatch(/needs capstone 4 or 5: .*\nInstall libcapstone4 /);
    expect(JSON.parse(withLibraries(folder, 'doctor', '--json').stdout).capabilities.capstone).toMatchObject({
      available: false,
      code: 'ERR_LIBRARY_MISSING',
    });
  });

  // Debian 12 has no capstone 5.
  test('is read by the layout of version 5, and refused in a version that we do not know', () => {
    const standIn = (major) => {
      const folder = scratch();
      const source = join(__dirname, 'fixtures', 'capstone5.c');
      const command = ['gcc', '-shared', '-fPIC', `-DMAJOR=${major}`, source, '-o', join(folder, 'libcapstone.so.5')];
      expect(run(command, { env: { LD_PRELOAD: undefined } }).stderr).toBe('');
      return withLibraries(folder, 'annotate', '-i', data, 'hot');
    };
    expect(standIn(5).stdout).toMatch(/ five +operands of five$/m);
    expect(standIn(6).stderr).toContain('the installed one is version 6');
  });
});
