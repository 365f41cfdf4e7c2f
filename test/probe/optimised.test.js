// Where the debug information, taken at its word, would give a believable wrong count or value.
const { join } = require('node:path');
const { needs } = require('../support/needs');
const { scratch } = require('../support/scratch');
const { UPROBES, X64, build, define, failure, hits, succeed, times } = require('./support');

const program = (compiler = 'gcc') => build('optimised.c', `${compiler} -O2 -g`);

function warningsOf(probe, executable) {
  const warnings = [];
  define(probe, { executable, onWarning: (message) => warnings.push(message) });
  return warnings;
}

/** Compiles the first of these files. */
function compiled(files, compiler, ...flags) {
  const folder = scratch(files);
  succeed([compiler, '-g', join(folder, Object.keys(files)[0]), ...flags, '-o', join(folder, 'built')]);
  return join(folder, 'built');
}

needs(UPROBES, X64).test('a return line comes with a warning exactly if GCC has made its count wrong', async () => {
  const points = { copied: 'sum:3', merged: 'merged:6', early: 'sound:3', last: 'sound:6' };
  const truth = { copied: 20, merged: 3, early: 4, last: 16 };
  const found = await hits(program(), points, [program(), '20']);
  for (const [name, point] of Object.entries(points)) {
    const error = Math.sign(found[name].length - truth[name]);
    const said = warningsOf(point, program()).map((warning) => /may be too (\w+)/.exec(warning)[1]);
    expect([point, said]).toEqual([point, [['low'], [], ['high']][error + 1]]);
  }
});

for (const compiler of ['gcc', 'clang']) {
  needs(compiler).test(`$retval comes with a warning where ${compiler} may have dropped the result`, () => {
    expect(warningsOf('ignored%return $retval', program(compiler))).toEqual([expect.stringContaining('means nothing')]);
    expect(warningsOf('sound%return $retval', program(compiler))).toEqual([]);
  });
}

for (const compiler of ['gcc', 'clang']) {
  needs(compiler, UPROBES, X64).test(`structures that ${compiler} passes by value are there at the entry`, async () => {
    const probes = { stack: 'by_value five.numbers', register: 'in_register pair.left pair.right' };
    expect(await hits(program(compiler), probes, [program(compiler), '3'])).toEqual({
      stack: times(3, (turn) => ({ numbers: [1, 2, 3, 4, turn] })),
      register: times(3, (turn) => ({ left: -turn - 1, right: turn + 9 })),
    });
  });
}

needs(UPROBES).test("a library's variable is read where the library uses it, which may be in the program", async () => {
  const source = 'int shared = 50; extern int theirs; void bump(void) { shared += theirs; }';
  const library = compiled({ 'library.c': source }, 'gcc', '-O2', '-shared', '-fPIC');
  const main = 'extern int shared; int theirs = 7; void bump(void); int main() { bump(); bump(); return shared - 64; }';
  const user = compiled({ 'main.c': main }, 'gcc', '-no-pie', '-fno-pie', library);
  expect(await hits(library, { bump: 'bump shared theirs' }, [user])).toEqual({
    bump: times(2, (turn) => ({ shared: 50 + 7 * turn, theirs: 7 })),
  });
});

for (const [compiler, level] of [
  ['g++', '-O2'],
  ['clang++', '-O0'],
]) {
  needs(compiler, UPROBES).test(`a virtual destructor from ${compiler} counts once for each object`, async () => {
    const source = `volatile int sink; struct Shape { virtual ~Shape(); }; Shape::~Shape() { sink = 1; }
      int main() { Shape* volatile held = new Shape; delete held; Shape local; }`;
    const executable = compiled({ 'main.cc': source }, compiler, level);
    expect((await hits(executable, { gone: 'Shape::~Shape' }, [executable])).gone).toHaveLength(2);
  });
}

test("the group of uprobe: events, which --list and --del do not see, is nobody else's", () => {
  expect(failure(() => define('perf_node_tmp:one=sum', { executable: program() })).code).toBe('ERR_PROBE_SYNTAX');
});

test("a method of a Rust trait goes by its type's name", () => {
  const symbol = '_ZN39_$LT$r..Counter$u20$as$u20$r..Speak$GT$5speak17h0123456789abcdefE';
  const source = `void speak(void) __asm__("${symbol}"); void speak(void) {} int main() { speak(); }`;
  const executable = compiled({ 'main.c': source }, 'gcc', '-g0');
  const [byType, bySymbol] = define(['one=Counter::speak', `two=${symbol}`], { executable }).map(
    ({ definitions }) => definitions[0].split(' ')[1],
  );
  expect(byType).toBe(bySymbol);
});
