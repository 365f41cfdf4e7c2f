const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { readSamples, record } = require('../..');
const { ElfFile } = require('../../dist/symbols/elf-file');
const { goSymbols } = require('../../dist/symbols/go-symbols');
const { needs } = require('../support/needs');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');

const SOURCE = `package main

var total int

//go:noinline
func add(i int) { total += i }

//go:noinline
func descend(depth int) {
	if depth > 0 {
		descend(depth - 1)
	}
	for i := 0; depth == 0 && i < 50_000_000; i++ {
		add(i)
	}
}

func main() {
	descend(2)
	descend(300)
}
`;

function withElf(path, use) {
  const elf = ElfFile.find([path], () => true);
  try {
    return use(elf);
  } finally {
    elf.file.close();
  }
}

needs('go', 'nm', 'strip').describe('a stripped Go program', () => {
  const cwd = scratch({ 'main.go': SOURCE });
  const [whole, stripped] = [join(cwd, 'whole'), join(cwd, 'stripped')];

  beforeAll(() => {
    const env = { HOME: cwd, CGO_ENABLED: '0', LD_PRELOAD: undefined };
    expect(run(['go', 'build', '-o', whole, 'main.go'], { cwd, env })).toMatchObject({ status: 0 });
    expect(run(['strip', whole, '-o', stripped])).toMatchObject({ status: 0 });
  });

  test('has the names that its symbol table had', () => {
    const listed = [...run(['nm', whole]).stdout.matchAll(/^(\w+) T ((?:main\.|runtime\.gc)\w+)$/gm)];
    expect(listed.length).toBeGreaterThan(20);
    withElf(stripped, (elf) => {
      const table = goSymbols(elf);
      for (const [, hex, name] of listed) {
        expect(table.find(parseInt(hex, 16) + 1)).toMatchObject({ name, start: parseInt(hex, 16) });
      }
    });
  });

  test.each([
    ['another version', 0],
    ['too many functions', 12],
    ['functions beyond the section', 68],
  ])('has none if its table claims %s', (_, at) => {
    const bytes = readFileSync(stripped);
    bytes[withElf(stripped, (elf) => elf.section('.gopclntab').offset) + at] ^= 0x40;
    writeFileSync(join(cwd, 'damaged'), bytes);
    expect(withElf(join(cwd, 'damaged'), goSymbols)).toBeUndefined();
  });

  // The small copy leaves the deep stacks to the kernel's chain, which is too short for them.
  test.each([
    ['auto', ['complete', 'complete']],
    ['auto,64', ['complete', 'too-deep']],
  ])('has stacks that end at their root, with %s', async (callGraph, expected) => {
    const output = join(cwd, 'perf.data');
    await record({ command: [stripped], events: ['cpu-clock:u'], callGraph, output });
    const ends = [new Set(), new Set()];
    for await (const { stack, stackEnd } of readSamples(output)) {
      const names = stack.map(({ name }) => name);
      if (!/^main\.(add|descend)$/.test(names[0]) || names[1] !== 'main.descend') continue;
      ends[Number(names.length > 10)].add(stackEnd);
      if (stackEnd === 'complete') expect(names.slice(-3)).toEqual(['main.main', 'runtime.main', 'runtime.goexit']);
    }
    expect(ends[0]).toEqual(new Set([expected[0]]));
    expect(ends[1]).toContain(expected[1]);
  });
});
