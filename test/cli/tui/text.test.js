const { keyDecoder } = require('../../../dist/cli/tui/keys');
const { cells, clipped, lineWidth, widthOf, wrapped } = require('../../../dist/cli/tui/line');
const { bar } = require('../../../dist/cli/tui/list');
const { run, until } = require('../../support/run');

test.each([
  'plain',
  'größe',
  'e\u0301',
  '合計ｶﾅ',
  '한글\u1112\u1161\u11ab',
  '🔥x',
  '🇩🇪',
  'a\u200bb',
  'ｆｕｌｌ',
  '𠮷',
  '→│',
])("the width of %s is the C library's", (text) => {
  expect(widthOf(text)).toBe(Number(run(['wc', '-L'], { input: text, env: { LC_ALL: 'C.UTF-8' } }).stdout));
});

test('a line is cut to exactly its width, wherever it starts', () => {
  const line = [{ text: 'a合e\u0301' }, { text: '\x1b計🔥' }, { text: 'z' }];
  for (let width = 1; width < 16; width++)
    for (let skipped = 0; skipped < 16; skipped++) expect(lineWidth(clipped(line, width, skipped))).toBe(width);
  expect(cells('合計e\u0301\x07', 1, 9)).toBe(' 計e\u0301\\x07');
});

test('text is wrapped between words, and within one that is too long', () => {
  expect(wrapped('one two 合計合計合計 x', 7)).toEqual(['one two ', '合計合', '計合計 ', 'x']);
});

test('keys are told apart in whatever pieces they come', async () => {
  const typed = 'q\x1b[A\x1bOB\x1b[1;5C\x1b[6~\x1b[5;2~\x1b[Z\x1b[[A\x1b[99~\r\x03\x7f🔥\x1b\x1b[H\x1b';
  const expected =
    'q up down right page-down page-up shift-tab f1 unknown enter ctrl-c backspace 🔥 escape home escape';
  for (const pieces of [[typed], [...typed]]) {
    const keys = [];
    pieces.forEach(keyDecoder((some) => keys.push(...some)));
    await until(() => keys.length >= 16);
    expect(keys.join(' ')).toBe(expected);
  }
});

test('a title that is cut says so, as it may end in a number', () => {
  expect([10, 11].map((columns) => bar('count: 1000', columns)[0].text)).toEqual(['count: 10…', 'count: 1000']);
});
