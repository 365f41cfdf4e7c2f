const { join } = require('node:path');
const { Binaries } = require('../../dist/symbols/binaries');
const { demangle } = require('../../dist/symbols/demangle');
const { needs } = require('../support/needs');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { tool, touch, TOUCH } = require('./recordings');

function expectStubsAsObjdump(path, objdump = 'objdump') {
  const stubs = [...tool(objdump, '-d', path).matchAll(/^(\w+) <(\w+)[@$]plt(?:got)?>:$/gm)];
  expect(stubs.map(([, , name]) => name)).toContain('madvise');
  const binaries = new Binaries();
  const { binary } = binaries.mapping({ pid: 0, start: 0, end: 1, offset: 0, path });
  const found = stubs.map(([, address]) =>
    binary.symbolAt(parseInt(address, 16) + 4)?.name.replace(/\$plt(got)?$/, '@plt'),
  );
  binaries.close();
  expect(found).toEqual(stubs.map(([, , name]) => `${name}@plt`));
}

for (const linker of ['bfd', 'gold', 'lld', 'mold']) {
  needs('gcc', 'objdump', `ld.${linker}`).test(`PLT entries of ${linker}`, () =>
    expectStubsAsObjdump(touch(`-fuse-ld=${linker}`)),
  );
}

needs('gcc', 'objdump', { 'x86-64': process.arch === 'x64' }).test('PLT entries with indirect branch tracking', () => {
  expectStubsAsObjdump(touch('-fcf-protection', '-Wl,-z,ibtplt'));
});

needs('aarch64-linux-gnu-gcc').each([[[]], [['-no-pie', '-Wl,-z,force-bti']]])('PLT entries of arm64 %j', (flags) => {
  const program = join(scratch(), 'touch');
  tool('aarch64-linux-gnu-gcc', TOUCH, ...flags, '-o', program);
  expectStubsAsObjdump(program, 'aarch64-linux-gnu-objdump');
});

function expectAsCxxfilt(binary, pattern, every = 1) {
  const symbols = tool('nm', binary)
    .match(pattern)
    .filter((_, index) => index % every === 0);
  expect(symbols.length).toBeGreaterThan(20);
  const expected = run(['c++filt', '--no-params', '--no-verbose'], { input: symbols.join('\n') }).stdout;
  const theirs = expected.trimEnd().split('\n');
  const differences = symbols.flatMap((symbol, index) => {
    const ours = demangle(symbol);
    // Whether a lambda's own template parameters can be read depends on the age of the C++ runtime.
    if (ours === theirs[index] || (ours === symbol && /UlT[nypt]/.test(symbol))) return [];
    const isCutShort =
      ours.endsWith('...>') && (theirs[index] === symbol || theirs[index].startsWith(ours.slice(0, -4)));
    return isCutShort ? [] : { symbol, ours, theirs: theirs[index] };
  });
  expect(differences).toEqual([]);
}

const nodeHasSymbols = run(['sh', '-c', 'nm -p "$0" | grep -q " _Z"', process.execPath]).status === 0;
needs('c++filt', { 'a node with symbols': nodeHasSymbols }).test("C++ names are c++filt's, across Node's own", () => {
  expectAsCxxfilt(process.execPath, /(?<= )_Z[^\s@]+/g, 10);
});

const rustc = run(['sh', '-c', 'rustc -V']).status === 0;
needs('c++filt', { rustc }).each([[[]], [['-C', 'symbol-mangling-version=v0']]])(
  "Rust names are c++filt's %j",
  (flags) => {
    const source =
      'fn main() { let m = std::collections::BTreeMap::from([(1, [2u8; 3])]); println!("{:?}", m.iter().map(|x| x.1)); }';
    const folder = scratch({ 'main.rs': source });
    tool('rustc', ...flags, join(folder, 'main.rs'), '-o', join(folder, 'main'));
    expectAsCxxfilt(join(folder, 'main'), /(?<= )_[RZ]\S+/g);
  },
);

test.each([
  ['_ZNK3Foo3barEi.cold', 'Foo::bar'],
  ['_Z3fooIiEvT_', 'foo<int>'],
  ['_Znwm@plt', 'operator new@plt'],
  ['_ZN4core3ptr28drop_in_place$LT$$RF$str$GT$17h0123456789abcdefE', 'core::ptr::drop_in_place<&str>'],
  ['_RNCNvCsgStHSCytQ6I_7mycrate4mains_0B3_', 'mycrate::main::{closure#1}'],
  ['_RNvCs1_7mycrateu8gdel_5qa', 'mycrate::gödel'],
  ['_RINvCs1_1a1fFG_RL0_hEuKj7_E', "a::f::<for<'a> fn(&'a u8), 7>"],
])('%s is %s', (symbol, name) => {
  expect(demangle(symbol)).toBe(name);
});

// A runtime that can read constraints gives the remaining arguments in place of the dots.
test.each([
  ['_ZN5Queue3RunITk5Phase4LateEEvv', /^Queue::Run<(\.\.\.|Late)>$/],
  ['_ZN5TableIiE6ShrinkI6HandleQsr3stdE5is_okIT_EEEvv', /^Table<int>::Shrink<Handle(, \.\.\.| requires .*)?>$/],
  ['_Z4makeIcTnNSt9enable_ifILb1EbE4typeELb1EEvv', /^make<char, (\.\.\.|true)>$/],
  ['_ZGRN4LIEFL4LISTE_', /^reference temporary #0 for LIEF::LIST$/],
])('%s, of a recent compiler, is readable', (symbol, name) => {
  expect(demangle(symbol)).toMatch(name);
});

test.each(['_Z', '_Zebra', '_R', '_Ring', '_RB_', '_RNvC9a', `_R${'Nv'.repeat(5000)}C1a`, `_ZN${'1a'.repeat(5000)}`])(
  'what is not a whole mangled name stays as it is (%#)',
  (symbol) => {
    expect(demangle(symbol)).toBe(symbol);
  },
);
