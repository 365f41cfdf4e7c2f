const fc = require('fast-check');
const { CodeTable } = require('../../dist/javascript/code-table');

const BASE = 0x7f00_0000_0000;
const add = (table, start, size, time, name) => table.add(start, size, time, Buffer.from(name), 0, name.length);
const nameAt = (table, address, time) => {
  const entry = table.find(address, time);
  return entry < 0 ? undefined : table.symbol(entry);
};

test('agrees with a search of every entry, whatever the sizes and overlaps', () => {
  const size = fc.oneof(fc.integer({ min: 1, max: 6000 }), fc.integer({ min: 1, max: 2 ** 26 }));
  const entries = fc.array(fc.tuple(fc.nat(30_000), size), { minLength: 1, maxLength: 40 });
  const property = fc.property(entries, (list) => {
    const table = new CodeTable();
    list.forEach(([start, size], time) => add(table, BASE + start, size, time, `f${time}`));
    for (const offset of list.flatMap(([start, size]) => [start - 1, start, start + size - 1, start + size])) {
      for (const time of [-1, list.length >> 1, Infinity]) {
        const last = list.findLastIndex(([start, size], at) => at <= time && offset >= start && offset < start + size);
        if (nameAt(table, BASE + offset, time) !== (last < 0 ? undefined : `f${last}`)) return false;
        const next = list.findIndex(([start, size], at) => at > time && offset >= start && offset < start + size);
        if (table.validUntil !== (next < 0 ? Infinity : next)) return false;
      }
    }
    return true;
  });
  fc.assert(property, { seed: 5, numRuns: 100 });
});

test('code keeps its name through moves, and code that was never logged takes none', () => {
  const table = new CodeTable();
  add(table, BASE, 64, 10, 'mover');
  add(table, BASE + 9000, 64, 11, 'dead');
  table.move(BASE, BASE + 5000, 64, 20);
  table.move(BASE + 777_000, BASE + 9000, 64, 30);
  expect([19, 20].map((time) => nameAt(table, BASE + 5001, time))).toEqual([undefined, 'mover']);
  expect([29, 30].map((time) => nameAt(table, BASE + 9001, time))).toEqual(['dead', undefined]);
});

test('after a log has ended, earlier names hold for earlier samples only', () => {
  const table = new CodeTable();
  add(table, BASE, 64, 10, 'early');
  table.forgetAll(50);
  expect([49, 50].map((time) => nameAt(table, BASE, time))).toEqual(['early', undefined]);
});

test('code that is reported late holds from its own time, and code since the start from the last exec', () => {
  const table = new CodeTable();
  add(table, BASE, 64, 10, 'ended worker');
  add(table, BASE + 9000, 64, 50, 'main');
  add(table, BASE, 64, 30, 'new worker');
  add(table, BASE + 9000, 64, 0, 'after exec');
  add(table, BASE + 20_000, 64, 0, 'also after exec');
  expect([nameAt(table, BASE, 29), table.validUntil]).toEqual(['ended worker', 30]);
  expect([nameAt(table, BASE, 30), table.validUntil]).toEqual(['new worker', Infinity]);
  expect([49, 50].map((time) => nameAt(table, BASE + 20_000, time))).toEqual([undefined, 'also after exec']);
});

test('names and details of any length come back whole', () => {
  const table = new CodeTable();
  const lengths = [0, 16_384, 1, 2 ** 20 + 9, 0, 5, ...Array(40).fill(60_000)];
  const names = lengths.map((length, entry) => String.fromCharCode(65 + entry).repeat(length));
  names.forEach((name, entry) => {
    const bytes = Buffer.from(name + entry);
    table.add(BASE + entry, 1, 0, bytes, 0, name.length, bytes.length);
  });
  const wrong = names.filter((name, entry) => table.symbol(entry) !== name || `${table.details(entry)}` !== `${entry}`);
  expect(wrong).toEqual([]);
});
