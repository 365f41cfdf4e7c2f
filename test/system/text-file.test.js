// Each kind of file that users save or type, in each form that editors give it.
const { truncateSync } = require('node:fs');
const { join } = require('node:path');
const { loadProfile } = require('../..');
const { clipped } = require('../../dist/base/printable');
const { nameList } = require('../../dist/cli/options/sample-options');
const { readTable } = require('../../dist/events/tables/entries');
const { readSource } = require('../../dist/probe/source');
const { RouteTable } = require('../../dist/service/route-table');
const { readTextFile } = require('../../dist/system/text-file');
const { invent } = require('../profile/invent');
const { cli, cliCommand, run } = require('../support/run');
const { scratch } = require('../support/scratch');

const saved = (content) => join(scratch({ file: content }), 'file');
const FORMS = {
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16BE without a mark': (text) => Buffer.from(text, 'utf16le').swap16(),
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'spaces around its lines': (text) => text.replace(/.+/g, ' $& \t'),
};

describe.each(Object.entries(FORMS))('with %s', (_, form) => {
  test('a list of names is as the clean one', () => {
    expect(nameList([`file://${saved(form('main\n\nJS:größe\n'))}`]).slice(1)).toEqual(['main', 'JS:größe']);
  });

  test('so is a kallsyms', async () => {
    const { path } = invent([{ stack: 'main;work' }]);
    const lines = ['_text', 'work', 'main', '_etext'].map((name, at) => `ffffffff81000${at}00 T ${name}\n`);
    const profile = await loadProfile(path, { kallsyms: saved(form(lines.join(''))) });
    expect(profile.toFolded()).toBe('app;main;work 1000\n');
  });

  test('so is a table of metrics, whatever the case of its name', () => {
    const table = JSON.stringify([{ MetricName: 'm', MetricExpr: 'faults', BriefDescription: 'µs' }], null, 1);
    const entries = readTable(scratch({ 'A.JSON': form(table), '._A.JSON': '\0\x05' }));
    expect(entries).toMatchObject([{ MetricName: 'm', BriefDescription: 'µs' }]);
  });

  test('so are the lines of a source file', () => {
    const lines = readSource(saved(form('int é;\nint b;\n')), undefined, 0);
    expect(lines.map((line) => line.trim())).toEqual(['int é;', 'int b;']);
  });
});

test('Latin-1 is read, and said to be a guess', () => {
  const warnings = [];
  const mixed = Buffer.concat([Buffer.from('größe ', 'latin1'), Buffer.from('größe\n')]);
  expect(readTextFile(saved(mixed), 1, (message) => warnings.push(message))).toBe('größe größe\n');
  expect(warnings).toEqual([expect.stringContaining('Latin-1')]);
});

test('what is too large, endless or not text is refused by name', () => {
  const huge = saved('main\n');
  truncateSync(huge, 5 * 2 ** 30);
  expect(() => nameList([`file://${huge}`])).toThrow(`${huge} is over 16 MiB`);
  expect(() => readTextFile('/dev/zero', 1)).toThrow(expect.objectContaining({ code: 'ERR_TOO_LARGE' }));
  expect(() => readTextFile(saved('ab\0c'), 1)).toThrow('is not a text file');
});

test('a list may come through a pipe', () => {
  const { args } = invent([{ stack: 'one' }, { stack: 'two' }]);
  const script = cliCommand(['script', ...args, '--symbols', 'file:///dev/stdin']);
  const { stdout } = run(['sh', '-c', 'printf "two\\r" | "$@"', 'sh', ...script]);
  expect(stdout.match(/ (one|two)\+/g)).toEqual([' two+']);
});

test('a warning is one line, whatever a name in it holds', () => {
  const { args } = invent([{ stack: 'one' }]);
  const cwd = scratch({ 'two\nlines': '' });
  expect(cli(['script', ...args, '--comms', 'file://two\nlines'], { cwd }).stderr).toBe(
    'perf-node: warning: two\\x0alines holds no names\n',
  );
});

test('text is not cut within a character', () => {
  const route = `${'/'.repeat(199)}🔥`;
  expect(new RouteTable(1).add('GET', `${route}/more`).route).toBe(route);
  expect(clipped('🔥🔥🔥', 2)).toBe('🔥🔥');
});
