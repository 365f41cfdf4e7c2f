const { config } = require('../../dist/config/api');
const { readSettings } = require('../../dist/config/settings');
const { chosenFile } = require('./in-process');

const file = chosenFile();
const warningsOf = (call) => {
  const warnings = [];
  call({ onWarning: (message) => warnings.push(message) });
  return warnings;
};

describe('types', () => {
  test.each([
    ['report.children', 'YES', true],
    ['report.children', 'off', false],
    ['report.children', '', false],
    ['report.children', '2', true],
    ['report.children', '0x0', false],
    ['report.queue-size', '3k', 3072],
    ['report.queue-size', '2M', 2 ** 21],
    ['report.queue-size', '5g', 5 * 2 ** 30],
    ['report.queue-size', '0x1F', 31],
    ['report.queue-size', '010', 8],
    ['help.autocorrect', '-1', -1],
    ['report.percent-limit', '.5', 0.5],
    ['call-graph.record-mode', 'dwarf,4096', 'dwarf,4096'],
    ['call-graph.record-mode', 'auto', 'auto'],
    ['colors.top', 'Red,default', 'red, default'],
    ['buildid.dir', '~/cache', `${process.env.HOME}/cache`],
    ['pager.report', 'no', false],
    ['session-Mine.run', '-a', '-a'],
    ['not.known', '12', '12'],
  ])('%s = %s', (key, text, value) => {
    const [section, name] = key.split('.');
    file.write(`[${section}]\n${name} = ${text}\n`);
    expect(config.get(key)).toBe(value);
  });

  test.each([
    ['report.children', 'maybe'],
    ['report.queue-size', '08'],
    ['report.queue-size', '-1'],
    ['report.queue-size', '1kb'],
    ['report.queue-size', '9999999999g'],
    ['report.percent-limit', '0,5'],
    ['report.percent-limit', '101'],
    ['record.aio', '5'],
    ['hist.percentage', 'both'],
    ['colors.top', 'red'],
  ])('%s = %s is refused, in the file and on set', (key, text) => {
    const [section, name] = key.split('.');
    file.write(`\n[${section}]\n${name} = ${text}\n`);
    expect(() => config.get(key)).toThrow(`${file.path}:3: ${key} must be`);
    expect(config.list()).toMatchObject([{ key, value: null, text }]);
    file.write('');
    expect(() => config.set({ 'a.b': 'fine', [key]: text })).toThrow(`not '${text}'`);
    expect(file.read('utf8')).toBe('');
  });

  test('every default is a value of its own type', () => {
    file.write('');
    const defaults = config.describe().filter((variable) => variable.default !== null && variable.type !== 'path');
    config.set(Object.fromEntries(defaults.map((variable) => [variable.key, variable.default])));
    expect(defaults.map(({ key }) => config.get(key))).toEqual(defaults.map((variable) => variable.default));
  });
});

test.each([
  ['nodot', 'x', 'is not a key'],
  ['a.1b', 'x', 'is not a valid key'],
  ['a b.c', 'x', 'is not a valid key'],
  ['a.x\ny.c', 'x', 'is not a valid key'],
  [`${'s'.repeat(129)}.b`, 'x', 'is too long'],
  ['a.b', 'x'.repeat(1023), 'perf reads at most 1022'],
  ['a.b', 'x\0y', 'NUL'],
  ['a.b', '\ud800', 'cannot hold'],
  ['a.b', NaN, 'must be a string, a finite number or a boolean'],
  ['a.b', undefined, 'must be a string, a finite number or a boolean'],
  ['hist.percentage', 'Relative', 'would not understand'],
  ['call-graph.record-mode', 'auto', 'would not understand'],
  ['call-graph.dump-size', '8k', 'would not understand'],
])('set refuses case %#', (key, value, message) => {
  file.write('# kept\n');
  expect(() => config.set(key, value)).toThrow(message);
  expect(file.read('utf8')).toBe('# kept\n');
});

test('an unknown scope is refused', () => {
  expect(() => config.list({ scope: 'global' })).toThrow("scope must be 'user' or 'system'");
});

test.each([
  ['report.sort-order', 'report.sort_order'],
  ['stat.bignum', 'stat.big-num'],
  ['pagr.report', 'pager.report'],
])('%s is kept, with a warning that names %s', (typed, meant) => {
  file.write('');
  expect(warningsOf((options) => config.set(typed, 'x', options))).toEqual([expect.stringContaining(`mean ${meant}?`)]);
  expect(config.get(typed)).toBe('x');
});

test('a key that resembles none is kept without a word', () => {
  file.write('');
  expect(warningsOf((options) => config.set('mytool.colour', 'x', options))).toEqual([]);
});

test('the library applies the config only when asked to', () => {
  file.write('[stat]\nbig-num = false\n');
  expect(readSettings({}).get('stat.big-num')).toBeUndefined();
  expect(readSettings({ config: true }).get('stat.big-num')).toBe(false);
  expect(readSettings({ config: true }).get('report.children')).toBeUndefined();
});

test.each([
  ['b = 1\n', 1, "'b' comes before any [section]"],
  ['[a]\n\nb\n', 3, "'b' has no value"],
  ['[a]\nb: 1\n', 2, "expected '=' after 'b', not ':'"],
  ['[a]\nb = x\\\n"y\n', 3, 'the value has no closing quote'],
  ['[a]\nb = C:\\dir\n', 2, "unknown escape: a backslash before 'd'"],
  ['[a\n', 1, "the section header has no closing ']'"],
  ['[]\n', 1, 'the section has no name'],
  ['[a b]\n', 1, 'a blank in a section header must lead to a quoted subsection'],
  ['[a "b]\n', 1, 'the subsection has no closing quote'],
  ['[a "b" ]\n', 1, "expected ']' after the subsection"],
  [`[${'s'.repeat(256)}]`, 1, "the section's name has more than 255 bytes"],
  ['[a/b]\n', 1, "a section name cannot hold '/'"],
  ['[a]\r\n\u00a0b = 1\r\n', 2, "a name must begin with a letter, not '\u00a0' (U+00A0)"],
  ['[a]\nb = \0\n', 2, 'a NUL byte'],
])('%j names line %i and the cause, and is never rewritten', (content, line, cause) => {
  file.write(content);
  expect(() => config.list()).toThrow(`${file.path}:${line}: ${cause}`);
  expect(() => config.set('a.c', 1)).toThrow(expect.objectContaining({ code: 'ERR_CONFIG_SYNTAX' }));
  expect(file.read('utf8')).toBe(content);
});

test('a file may have 1 MiB, and no edit takes it further', () => {
  file.write('[a]\nb = 1\n'.padEnd(2 ** 20, '#'));
  expect(config.get('a.b')).toBe('1');
  expect(() => config.set('a.b', 10)).toThrow('would grow past 1048576 bytes');
  file.write('#'.repeat(2 ** 20 + 1));
  expect(() => config.list()).toThrow('a config file may have 1048576');
});

test('a file of very many unknown keys is listed whole, and only its first keys are searched for typos', () => {
  const keys = Array.from({ length: 20_000 }, (_, index) => `children${index.toString(36)}=1\n`);
  file.write(`[report]\n${keys.join('')}`);
  const warnings = warningsOf((access) => expect(config.list(access)).toHaveLength(20_000));
  expect(warnings.length).toBeLessThanOrEqual(201);
  expect(warnings.at(-1)).toMatch(/^20000 keys are unknown.*first 200/);
});
