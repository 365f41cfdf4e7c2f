// The same probes on each compiler, level of optimisation and version of DWARF.
const { listLines, listVariables } = require('../../dist/probe/queries');
const { needs } = require('../support/needs');
const { perf } = require('../support/run');
const { UPROBES, build, define, hits, lineOf, times } = require('./support');

const BUILDS = ['gcc', 'clang'].flatMap((compiler) =>
  ['-O0', '-O2'].flatMap((level) => [4, 5].map((version) => [compiler, level, version])),
);

/** Without -0, which no integer is. */
const minus = (number) => 0 - number;

describe.each(BUILDS)('%s %s, DWARF %d', (compiler, level, version) => {
  const program = () => build('shapes.c', `${compiler} ${level} -gdwarf-${version}${version === 4 ? ' -no-pie' : ''}`);
  const second = `draw:${lineOf('second', 'draw')}`;

  needs(compiler, UPROBES).test('each call is seen once, with the values that were passed', async () => {
    const calls = version === 5 ? 777 : 7;
    const members = 'shape->name:string shape->tag shape->corner.y shape->next->x far=shape->next[0].y shape->sides';
    const more = 'side=shape->sides[1] shape->grid[1][2] shape->filled shape->layer shape->weight';
    const found = await hits(
      program(),
      {
        entry: `draw $params text=label:string ${members} ${more} total calls low=mask:u16 count=color:u`,
        line: `${second} area`,
        inlined: 'twice value',
        exit: 'negate%return result=$retval',
        // A probe after the prologue would count each turn. Where the loop starts at the entry, nothing can help.
        loop: 'spin $params',
      },
      [program(), String(calls)],
    );
    const [{ shape, label, adjust }] = found.entry;
    expect(found.entry).toEqual(
      times(calls, (id) => ({
        ...{ id, shape, label, mask: 0xf00d * 2 ** 32 + id, color: id % 3, adjust, seventh: (minus(id) << 24) >> 24 },
        ...{ text: String(calls), name: 'triangle', tag: 'tri', y: 4, x: -7, far: 2 ** 40, sides: [5, -6, 7, 8] },
        ...{ side: -6, grid: 6, filled: 5, layer: 300, weight: 99, total: 41, calls: id, low: id, count: id % 3 },
      })),
    );
    expect(found.line).toEqual(times(calls, (id) => ({ area: minus(4 * id) })));
    expect(found.inlined).toEqual(times(calls, (id) => [{ value: id }, { value: minus(id) }]).flat());
    const results = times(calls, (id) => [minus(id), -'7'.charCodeAt(0), minus(id)]);
    expect(found.exit.map(({ result }) => result)).toEqual(results.flat());
    const turns = compiler === 'gcc' && level === '-O2' ? [3, 2, 1] : [3];
    expect(found.loop).toEqual(times(calls, (step) => turns.map((left) => ({ turns: left, step }))).flat());
  });

  needs(compiler).test('-L marks exactly the lines that take a probe, each at one place', () => {
    const executable = program();
    const [{ base, lines }] = listLines('draw', { executable });
    expect(lines.at(-1).text).toBe('}');
    expect(lines.filter(({ text }) => /\/\/ \w+$/.test(text)).map(({ probeable }) => probeable)).toEqual(
      times(4, () => true),
    );
    for (const { line, probeable } of lines) {
      const places = (point) =>
        define(point, { executable }).flatMap(({ definitions }) => definitions.map((one) => one.split(' ')[1]));
      if (!probeable) expect(() => places(`draw:${line - base}`)).toThrow('no code begins');
      else
        expect([places(`draw:${line - base}`).length, places(`shapes.c:${line}`)]).toEqual([
          1,
          places(`draw:${line - base}`),
        ]);
    }
  });

  // perf 6.1 crashes on any line in clang's DWARF 5.
  const points = compiler === 'clang' && version === 5 ? [] : [second];
  const inPerf = (...args) => perf(['probe', '-x', program(), ...args]).stdout;

  needs(compiler, 'perf', 'tracefs').test("places and variables are among perf's", () => {
    const executable = program();
    const probes = ['draw', 'twice', 'negate%return', ...points];
    const theirs = inPerf(...probes.flatMap((probe) => ['-D', probe])).trim().split('\n'); // prettier-ignore
    const ours = define(probes, { executable }).flatMap(({ definitions }) => definitions);
    const isLine = (definition) => /_L\d+ /.test(definition);
    expect(ours.filter((line) => !isLine(line))).toEqual(theirs.filter((line) => !isLine(line)));
    expect(theirs).toEqual(expect.arrayContaining(ours));

    for (const point of ['draw', ...points]) {
      const [{ offset, variables }] = listVariables(point, { executable });
      const block = inPerf('-V', point, '--range').split(`@<draw+${offset}>\n`)[1].split('\n\t@')[0];
      const listed = [...block.matchAll(/\[(VAL|INV)\]\t.*\t(\w+)\t@<draw\+\[(.*)\]>/g)].map((match) => match.slice(1));
      const described = variables.map(({ name, status, ranges }) => [
        status === 'elsewhere' ? 'INV' : 'VAL',
        name,
        ranges.map((range) => range.join('-')).join(),
      ]);
      // perf keeps empty ranges, and leaves out what it cannot read.
      const withoutEmpty = listed.map(([mark, name, ranges]) => [mark, name, ranges.replace(/\b(\d+)-\1\b,?/g, '')]);
      expect(listed.length).toBeGreaterThan(4);
      expect(described).toEqual(expect.arrayContaining(withoutEmpty));
    }
  });
});
