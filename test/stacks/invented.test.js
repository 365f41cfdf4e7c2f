// Stacks written by hand, over code that never runs. Either machine's can be unwound on the other.
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { AddressSpace } = require('../../dist/symbols/address-space');
const { Binaries } = require('../../dist/symbols/binaries');
const { Unwinder } = require('../../dist/stacks/unwinder');
const { ElfHeaders } = require('../../dist/system/elf');
const { bytesSource } = require('../../dist/system/regular-file');
const { needs } = require('../support/needs');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');

const [BASE, JIT, STACK] = [0x10000000, 0x20000000, 0x70000000];
const NUMBERS = { x86_64: { bx: 3, fp: 6, sp: 7, pc: 16 }, aarch64: { fp: 29, lr: 30, sp: 31, pc: 32 } };
const REGISTER_COUNT = 33;

/** The address of a word of the stack. */
const slot = (index) => STACK + 8 * index;
const zeros = (count) => Array(count).fill(0);

function assemble(machine) {
  const path = join(scratch(), 'frames.so');
  const source = join(__dirname, 'fixtures', `frames-${machine}.s`);
  expect(run([`${machine}-linux-gnu-gcc`, '-shared', '-nostdlib', source, '-o', path])).toMatchObject({ status: 0 });
  const labels = { jit: JIT + 0x28, jit_entry: JIT + 0x44, nowhere: 0x30000000 };
  for (const [, hex, name] of run([`${machine}-linux-gnu-nm`, path]).stdout.matchAll(/^(\w+) t (\w+)$/gm)) {
    labels[name] = BASE + parseInt(hex, 16);
  }
  return { machine, path, labels };
}

/** Values may be labels. Gives the label of each frame, and the end. */
function unwind({ machine, path, labels }, cached, registers, words, truncated = false) {
  const binaries = new Binaries();
  const space = new AddressSpace(1);
  space.map(binaries.mapping({ pid: 0, start: BASE, end: BASE + 0x2000, offset: 0, path }));
  space.map(binaries.mapping({ pid: 0, start: JIT, end: JIT + 0x1000, offset: 0, path: '//anon' }));
  const valueOf = (word) => BigInt(labels[word] ?? word);
  const block = new BigUint64Array(REGISTER_COUNT + 1);
  for (const [name, value] of Object.entries({ sp: STACK, fp: 1, ...registers })) {
    block[NUMBERS[machine][name]] = valueOf(value);
    block[REGISTER_COUNT] |= 1n << BigInt(NUMBERS[machine][name]);
  }
  const bytes = new Uint8Array(BigUint64Array.from(words, valueOf).buffer);
  const unwinder = new Unwinder({ machine, cached, mostFrames: 8 });
  const count = unwinder.unwindThread(space, new Uint8Array(block.buffer), [{ address: STACK, bytes, truncated }]);
  unwinder.close();
  binaries.close();
  const labelOf = (pc) => Object.keys(labels).find((name) => labels[name] === pc) ?? pc;
  return [...[...unwinder.pcs.subarray(0, count)].map(labelOf), unwinder.end].join(' ');
}

// prettier-ignore
const CASES = {
  x86_64: [
    ['a frame pointer that a callee overwrote is restored', { pc: 'in_plain' }, [0, 0, slot(5), 'in_framed', 0, 0, 'in_root'],
      'in_plain in_framed in_root complete'],
    ['a slot that the epilogue has popped is not read', { pc: 'plain_epilogue', fp: slot(1) }, ['in_framed', 0, 'in_root'],
      'plain_epilogue in_framed in_root complete'],
    ['a register that no callee touched is kept', { pc: 'plain', bx: slot(3) }, ['in_by_rbx', 0, 0, 'in_root'],
      'plain in_by_rbx in_root complete'],
    ['an expression', { pc: 'plain' }, ['in_by_expression', 0, slot(5), 0, 'in_root'],
      'plain in_by_expression in_root complete'],
    ['an expression that never ends', { pc: 'endless' }, ['in_root'], 'endless no-unwind-info'],
    ['JIT code, and back to tables', { pc: 'jit', fp: slot(1) }, ['in_root', slot(3), 'jit', 9, 'in_plain', 0, 0, 0, 'in_root'],
      'jit jit in_plain in_root complete'],
    ['the first instructions of JIT code', { pc: 'jit_entry', fp: slot(1) }, ['jit', 0, 'in_root'],
      'jit_entry jit in_root complete'],
    ['no table and no frame', { pc: 'frameless', fp: slot(3) }, ['in_plain', 'in_plain', 'jit', 0, 'in_root'],
      'frameless jit in_root complete'],
    ['no table, before a tail call', { pc: 'tail_caller', fp: slot(1) }, ['jit', 0, 'in_root'],
      'tail_caller jit in_root complete'],
    ['no table, before the frame is built', { pc: 'builder', fp: slot(1) }, ['jit', 0, 'in_root'],
      'builder jit in_root complete'],
    ['no table, with the frame half built', { pc: 'just_pushed', fp: slot(2) }, [slot(2), 'jit', 0, 'in_root'],
      'just_pushed jit in_root complete'],
    ['no table, with a stale return address in the frame', { pc: 'with_frame', fp: slot(1) }, ['jit', 0, 'in_root'],
      'with_frame in_root complete'],
    ['a root without a table', { pc: 'plain', fp: 0 }, ['in_thread_start'], 'plain in_thread_start complete'],
    ['a null frame pointer elsewhere', { pc: 'plain', fp: 0 }, ['jit'], 'plain jit no-unwind-info'],
    ['a signal frame without a table', { pc: 'plain' }, ['sigreturn', ...zeros(5 + 15), slot(23), 'plain', 'in_root'],
      'plain sigreturn plain in_root complete'],
    ['frame pointers in a circle', { pc: 'jit', fp: slot(1) }, [0, slot(3), 'jit', slot(1), 'jit'],
      'jit jit jit no-unwind-info'],
    ['a return to no code', { pc: 'plain' }, ['nowhere'], 'plain no-unwind-info'],
    ['a copy that ends early', { pc: 'plain' }, ['in_plain', 0], 'plain in_plain copy-too-short'],
    ['more frames than the limit', { pc: 'in_plain' }, Array(64).fill('in_plain'), `${'in_plain '.repeat(8)}too-deep`],
  ],
  aarch64: [
    ['the link register', { pc: 'leaf', lr: 'in_plain' }, ['in_root', 0], 'leaf in_plain in_root complete'],
    ['the link register serves once', { pc: 'leaf', lr: 'framed' }, [], 'leaf framed no-unwind-info'],
    ['the stack pointer is recovered after JIT code', { pc: 'jit', fp: slot(1) },
      [0, slot(8), 'in_framed', 0, 0, 0, 0, 0, 0, 'in_plain', 0, 0, 'in_root', 0], 'jit in_framed in_plain in_root complete'],
    ['no table and no frame', { pc: 'frameless', lr: 'jit', fp: slot(0) }, [0, 'in_root'], 'frameless jit in_root complete'],
    ['no table, and a stale link register', { pc: 'with_frame', lr: 'jit', fp: slot(0) }, [0, 'in_root'],
      'with_frame in_root complete'],
    ['a signal frame', { pc: 'leaf', lr: 'sigreturn' }, [...zeros(39 + 30), 'in_root', slot(72), 'leaf'],
      'leaf sigreturn leaf in_root complete'],
  ],
};

for (const [machine, cases] of Object.entries(CASES)) {
  needs(`${machine}-linux-gnu-gcc`).describe(machine, () => {
    let code;
    beforeAll(() => (code = assemble(machine)));

    test.each(cases)('%s', (_, registers, words, expected) => {
      expect(unwind(code, true, registers, words)).toBe(expected);
      expect(unwind(code, false, registers, words)).toBe(expected);
    });

    if (machine === 'aarch64') {
      test.each([true, false])('a signed return address, cached: %s', (cached) => {
        const signed = BigInt(code.labels.in_root) | (0x2an << 48n);
        const words = [0, 0, 0, signed, 0, 0];
        expect(unwind(code, cached, { pc: 'in_framed' }, words)).toBe('in_framed in_root complete');
      });
    }

    test('damaged tables and random stacks end the walk, and nothing worse', () => {
      const whole = readFileSync(code.path);
      const tables = ElfHeaders.read(bytesSource(whole))
        .sections()
        .filter(({ name }) => name.startsWith('.eh_frame'));
      const damaged = { ...code, path: join(scratch(), 'damaged.so') };
      const labels = Object.keys(code.labels);
      let seed = 7;
      const random = (below) => (seed = (seed * 48271) % 2147483647) % below;
      const word = () => [labels[random(labels.length)], slot(random(64))][random(2)];
      const ends = new Set();
      for (let round = 0; round < 150; round++) {
        const bytes = Buffer.from(whole);
        const { offset, size } = [...tables, { offset: 0, size: 400 }][random(3)];
        for (let hit = random(4); hit > 0; hit--) bytes[offset + random(size)] = random(256);
        writeFileSync(damaged.path, bytes);
        const frames = unwind(damaged, round % 2 === 0, { pc: word(), fp: word() }, Array.from({ length: 64 }, word));
        ends.add(frames.split(' ').at(-1));
      }
      expect([...ends]).toEqual(expect.arrayContaining(['complete', 'no-unwind-info']));
    });
  });
}
