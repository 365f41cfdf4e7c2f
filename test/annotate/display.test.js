const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const { displayOf } = require('../../dist/cli/commands/annotate/display');
const { annotationView, spansAt } = require('../../dist/cli/commands/annotate/view');
const { needs } = require('../support/needs');
const { cli } = require('../support/run');
const { scratch } = require('../support/scratch');
const { FAULTS, recorded, tool } = require('../symbols/recordings');
const { annotateCli, annotated, built, CAPSTONE, hotIn, lineOf, textOf, X64 } = require('./support');

const shapeOf = (value) =>
  Array.isArray(value)
    ? value.slice(0, 1).map(shapeOf)
    : value && typeof value === 'object'
      ? Object.fromEntries(Object.entries(value).map(([key, each]) => [key, shapeOf(each)]))
      : typeof value;

needs('perf', 'gcc', CAPSTONE, X64).describe('annotate', () => {
  let fixture, hot, plain;
  const stdio2 = (config, ...args) => textOf(fixture.data, ['--stdio2', ...args, 'hot'], config);
  const labels = (text) => [...text.matchAll(/^[ \d.]{7} +([\da-f]+): [ ↑↓→←] [a-z]/gm)].map(([, label]) => label);
  const offsetsOf = (test) => hot.instructions.filter(test).map(({ offset }) => offset.toString(16));
  const jumpsTo = ({ offset }) => hot.instructions.filter(({ target }) => target?.local && target.offset === offset);
  beforeAll(async () => {
    fixture = built();
    hot = await hotIn(fixture.data);
    plain = stdio2();
  });

  test('puts each instruction below its line, and names calls and jumps', () => {
    expect(plain).toMatch(/ \/\/ 30 faults\n(.*[%$].*\n)*? +75\.00 .*movb +\$1, /);
    expect(plain).toMatch(/inlined\(\): faults\.c\n.* \/\/ 10 faults\n(.*[%$].*\n)*? +25\.00 .*movb +\$2, /);
    expect(plain).toMatch(/→ callq +leaf\n/);
    expect(plain).toMatch(/# [\da-f]+ <total>/);
    expect(plain.split('A line without code')).toHaveLength(2);
    expect(labels(plain)).toEqual(offsetsOf((each) => jumpsTo(each).length > 0));
    const jumps = [...plain.matchAll(/[↑↓] j\w+ +(\w+)$/gm)].map(([, label]) => label);
    expect(new Set(jumps)).toEqual(new Set(labels(plain)));
  });

  test('honours hide_src_code, which --source overrides', () => {
    expect(stdio2('hide_src_code = true')).not.toContain('// 30 faults');
    expect(textOf(fixture.data, ['hot'], 'hide_src_code = true')).not.toContain('// 30 faults');
    expect(stdio2('hide_src_code = true', '--source')).toBe(plain);
  });

  test('honours use_offset and offset_level', () => {
    expect(labels(stdio2('use_offset = false'))).toEqual(hot.instructions.map(({ address }) => address.slice(2)));
    expect(labels(stdio2('offset_level = 2'))).toEqual(
      offsetsOf((each) => each.flow === 'call' || jumpsTo(each).length > 0),
    );
    expect(labels(stdio2('offset_level = 3'))).toEqual(offsetsOf(() => true));
  });

  test('honours show_linenr, show_nr_jumps and jump_arrows', () => {
    const numbered = new RegExp(`^ +${lineOf('30 faults')} pages\\[`, 'm');
    expect(plain).not.toMatch(numbered);
    expect(stdio2('show_linenr = true')).toMatch(numbered);
    const counts = [...stdio2('show_nr_jumps = true').matchAll(/^.{7} +(\d+) +[\da-f]+: /gm)].map(
      ([, count]) => +count,
    );
    expect(counts).toEqual(hot.instructions.map((each) => jumpsTo(each).length).filter(Boolean));
    expect(stdio2('jump_arrows = false')).toBe(plain.replace(/[↑↓→←]/g, ' '));
  });

  test('draws an arrow from the jump under the cursor to its target', () => {
    const display = displayOf({ get: () => undefined });
    const { lines } = annotationView(hot, display);
    const cursor = lines.findIndex(({ jumpsTo }, row) => jumpsTo < row - 1);
    const margins = (shown) => lines.map((_, row) => spansAt(lines, row, cursor, shown).at(-2).text[0]).join('');
    const { jumpsTo: to } = lines[cursor];
    expect(margins(display).trimEnd()).toBe(`${' '.repeat(to)}┌${'│'.repeat(cursor - to - 1)}└`);
    expect(margins({ ...display, jumpArrows: false }).trim()).toBe('');
  });

  test('honours show_nr_samples and show_total_period, which the options override', () => {
    const { data } = built({ options: ['-e', 'page-faults/period=5/u'] });
    const total = (config, ...args) => {
      const [, heading, rows] = /^ ?(Percent|Samples|Period)\n(.*)/ms.exec(
        textOf(data, ['--stdio2', ...args, 'hot'], config),
      );
      return [heading, rows.match(/^ {0,10}[\d.]+(?= {2})/gm).reduce((sum, figure) => sum + Number(figure), 0)];
    };
    const [heading, samples] = total('show_nr_samples = true');
    expect(heading).toBe('Samples');
    expect(total('show_total_period = true')).toEqual(['Period', 5 * samples]);
    expect(total('show_total_period = true', '-n')).toEqual(['Samples', samples]);
    expect(total('show_nr_samples = true', '--no-show-nr-samples')).toEqual(['Percent', expect.closeTo(100, 1)]);
  });

  test('tells shares by period from shares by samples, and of the function from of the recording', () => {
    const events = [{ name: 'e', samples: 4, period: 1000, total: { samples: 10, period: 5000 } }];
    const instructions = [{ ...hot.instructions[0], source: null, shares: [{ samples: 1, period: 700 }] }];
    const display = displayOf({ get: () => undefined });
    const percents = ['local-period', 'local-hits', 'global-period', 'global-hits'].map(
      (percentType) => annotationView({ ...hot, events, instructions }, { ...display, percentType }).lines[0].percent,
    );
    expect(percents).toEqual([70, 25, 14, 10]);
  });

  test('honours disassembler_style, which -M overrides', () => {
    expect(stdio2('disassembler_style = intel')).toMatch(/75\.00 .*mov +byte ptr \[.*\], 1\n/);
    expect(stdio2('disassembler_style = intel', '-M', 'att')).toBe(plain);
    expect(annotateCli(fixture.data, [], 'disassembler_style = masm').stderr).toContain(
      "annotate.disassembler_style is one of att, intel; not 'masm'",
    );
  });

  test('honours demangle', () => {
    const program = join(scratch(), 'program');
    tool('objcopy', '--redefine-sym', 'leaf=_ZN5space4leafEPVc', fixture.program, program);
    const data = recorded([program], FAULTS);
    expect(textOf(data, ['hot'])).toContain('<space::leaf>');
    expect(textOf(data, ['hot'], 'demangle = false')).toContain('<_ZN5space4leafEPVc>');
  });

  test('-l lists the hottest lines, -P gives whole paths, and --asm-raw the bytes', () => {
    const text = textOf(fixture.data, ['-l', '-P', '--asm-raw', '--no-source', 'hot']);
    const [first, second] = ['30 faults', '10 faults'].map((marker) => `${fixture.path}:${lineOf(marker)}`);
    expect(text).toContain(`\n   75.00 ${first}\n   25.00 ${second}\n`);
    expect(text).toMatch(new RegExp(`75\\.00 : +\\w+: +(4. )?c6 [\\da-f ]+ 01 +movb .* // ${first}\n`));
  });

  test('uses colours only when asked, or on a terminal', () => {
    expect(plain).not.toContain('\x1b');
    expect(stdio2(undefined, '--stdio-color', 'always')).toContain('\x1b[31m  75.00\x1b[m');
  });

  test('--json is what the library gives, in the shape of version 1', async () => {
    const document = JSON.parse(textOf(fixture.data, ['--json', '-s', 'hot', '-s', 'leaf']));
    expect(document.annotations).toEqual(await annotated(fixture.data, { symbols: ['hot', 'leaf'] }));
    const kept = JSON.parse(readFileSync(join(__dirname, 'fixtures', 'annotate-v1.json'), 'utf8'));
    const instructions = document.annotations[0].instructions.filter(({ target }) => target?.name === 'leaf');
    const annotations = [{ ...document.annotations[0], instructions }];
    expect(shapeOf({ ...document, annotations, warnings: [] })).toMatchObject(shapeOf(kept));
    expect(document.version).toBe(kept.version);
  });

  test.each([
    [['--json', '--stdio2'], '--stdio2 shapes the text'],
    [['--percent-limit', 'x'], '--percent-limit takes a number'],
    [['--percent-limit', '101'], 'from 0 to 100'],
    [['--prefix-strip', '1'], 'only with a prefix'],
    [['--percent-type', 'all'], '--percent-type is one of'],
  ])('refuses %j', (args, message) => {
    const { status, stdout, stderr } = annotateCli(fixture.data, args);
    expect([status > 0, stdout]).toEqual([true, '']);
    expect(stderr).toContain(message);
  });
});

test('the registry says which variables annotate acts on', () => {
  const { variables } = JSON.parse(cli(['config', '--describe', '--json', 'annotate']).stdout);
  const unused = variables.filter(({ usedBy }) => !usedBy.includes('annotate'));
  expect([variables.length, unused.map(({ key }) => key)]).toEqual([13, ['annotate.objdump', 'annotate.addr2line']]);
});
