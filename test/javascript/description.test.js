const { Description } = require('../../dist/javascript/description');

const leb128 = (value) => (value < 0x80 ? [value] : [0x80 | (value & 0x7f), ...leb128(value >>> 7)]);
const text = (name) => [name.length, ...Buffer.from(name)];

/** The function f at 5:1 of /a.js, which has g inlined at 6:3. Each row is an offset, a call, a line and a column. */
function encode(rows) {
  const head = [
    1,
    99,
    7,
    50,
    0,
    ...text('/a.js'),
    2,
    0,
    5,
    1,
    0,
    ...text('f'),
    0,
    9,
    1,
    0,
    ...text('g'),
    1,
    1,
    0,
    6,
    3,
  ];
  const steps = rows.flatMap(([offset, call, line, column], index) => {
    const [lastOffset, , lastLine] = rows[index - 1] ?? [0, 0, 0];
    return [offset - lastOffset, call, line >= lastLine ? 2 * (line - lastLine) : 2 * (lastLine - line) - 1, column];
  });
  return Buffer.from([...head, rows.length, ...steps].flatMap(leb128));
}

const places = (description, offset) =>
  description.placesAt(offset).map(({ fn, line, column }) => [fn.name, line, column]);
/** Every fifth row shares its offset with the one before. */
const rowsOf = (count) =>
  Array.from({ length: count }, (_, row) => [
    2 + 3 * (row - Math.floor((row + 3) / 5)),
    row % 2,
    1 + ((row * 77) % 300),
    row,
  ]);

test.each([1, 31, 32, 33, 200])('each offset has the last of %i rows that starts at or before it', (count) => {
  const rows = rowsOf(count);
  const description = Description.decode(encode(rows));
  const offsets = Array.from({ length: 3 * count + 5 }, (_, offset) => offset).reverse();
  const expected = offsets.map((offset) => {
    const [, call, line, column] = rows.findLast(([start]) => start <= offset) ?? [0, 0, 5, 1];
    return call
      ? [
          ['g', line, column],
          ['f', 6, 3],
        ]
      : [['f', line, column]];
  });
  expect(offsets.map((offset) => places(description, offset))).toEqual(expected);
  expect(offsets.map((offset) => description.callAt(offset))).toEqual(expected.map(({ length }) => length - 1));
});

test('damaged rows cost the lines of the code, and not its name', () => {
  const description = Description.decode(encode(rowsOf(40)).subarray(0, -1));
  expect([description.hasRows, places(description, 10)]).toEqual([false, [['f', 0, 0]]]);
});
