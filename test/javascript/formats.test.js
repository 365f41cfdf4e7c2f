const { readFileSync, symlinkSync } = require('node:fs');
const { join } = require('node:path');
const fc = require('fast-check');
const { CodeTable, STARTUP_SCRIPT } = require('../../dist/javascript/code-table');
const { JitFunctions } = require('../../dist/javascript/functions');
const { JitCode } = require('../../dist/javascript/jit-code');
const { readJitdump } = require('../../dist/javascript/jitdump');
const { replayLog } = require('../../dist/javascript/log-format');
const { JitNames } = require('../../dist/javascript/names');
const { PerfMap } = require('../../dist/javascript/perf-map');
const { ScriptSources } = require('../../dist/javascript/script-sources');
const { bytesSource } = require('../../dist/system/regular-file');
const { run } = require('../support/run');
const { scratch } = require('../support/scratch');
const { jitdump } = require('./jitdump-writer');

const NO_SUCH_PID = 2 ** 23;

/** Fixtures are hexadecimal text with comments. */
const fixture = (name) =>
  Buffer.from(readFileSync(join(__dirname, 'fixtures', name), 'utf8').replace(/#.*|\s/g, ''), 'hex');

function tableOf(read, bytes, ...rest) {
  const table = new CodeTable();
  read(bytesSource(Buffer.from(bytes)), table, ...rest);
  return namesIn(table);
}

const mapOf = (text) => namesIn(new PerfMap(bytesSource(Buffer.from(text))));

function namesIn(table) {
  return (address, time = Infinity) => {
    const entry = table.find(address, time);
    return entry < 0 ? undefined : table.symbol(entry);
  };
}

describe('a perf map', () => {
  test('gives the later of two entries, and takes 0x, tabs and a last line without a newline', () => {
    const at = mapOf('1000 100 old\n0x1080\t0x10  new one\nnonsense\n\n2000 0 empty\n3000 8 last');
    expect([0x1000, 0x1085, 0x1100, 0x2000, 0x3007].map((address) => at(address))).toEqual([
      'old',
      'new one',
      undefined,
      undefined,
      'last',
    ]);
  });

  test('settles any overlap as a table of code does', () => {
    let seed = 1;
    const random = (limit) => (seed = (seed * 48271) % 0x7fffffff) % limit;
    for (let round = 0; round < 100; round++) {
      const entries = Array.from({ length: 1 + random(20) }, (_, index) => [random(64), random(24), `code${index}`]);
      const table = new CodeTable();
      for (const [start, size, name] of entries) table.add(start, size, 0, Buffer.from(name), 0, name.length);
      const at = mapOf(entries.map((fields) => `${fields.map((field) => field.toString(16)).join(' ')}\n`).join(''));
      const addresses = Array.from({ length: 90 }, (_, address) => address);
      expect(addresses.map((address) => at(address))).toEqual(addresses.map((address) => namesIn(table)(address)));
    }
  });

  test('joins an entry that a newline split', () => {
    const at = mapOf("1000 10 RegExp.> src: 'a\nb+' flags: ''\n2000 10 JS:~f /a.js:1:1\nstray\n");
    expect([at(0x1000), at(0x2000)]).toEqual(["RegExp.> src: 'a\nb+' flags: ''", 'JS:~f /a.js:1:1']);
  });

  test('is read whole across batches, past a line that is too long', () => {
    const lines = Array.from({ length: 80_000 }, (_, index) => `${(index * 16).toString(16)} 10 function${index}\n`);
    const at = mapOf([...lines.slice(0, 9), 'x'.repeat(3 << 20), '\n', ...lines.slice(9)].join(''));
    expect(lines.filter((_, index) => at(index * 16) !== `function${index}`)).toEqual([]);
  });

  test('is not read through a link, and a FIFO in its place does not hang', () => {
    const root = scratch({ [`tmp/perf-${NO_SUCH_PID}.map`]: '1000 10 real\n' });
    symlinkSync(`perf-${NO_SUCH_PID}.map`, join(root, `tmp/perf-${NO_SUCH_PID + 1}.map`));
    run(['mkfifo', join(root, `tmp/perf-${NO_SUCH_PID + 2}.map`)]);
    const names = new JitNames({ symfs: root });
    const found = [0, 1, 2].map((extra) => names.find(NO_SUCH_PID + extra, 0x1000, 0)?.symbol);
    expect(found).toEqual(['real', undefined, undefined]);
  });
});

describe('a jitdump', () => {
  const records = [
    { time: 100, start: 0x7f0000001000, size: 64, name: 'first' },
    { id: 2, time: 150, start: 0x7f0000001000, size: 64, name: 'debug information' },
    { time: 160, start: 0x7f0000100000, size: 3 << 20, name: 'huge' },
    { time: 200, from: 0x7f0000001000, start: 0x7f0000002000, size: 64 },
    { time: 300, start: 0x7f0000001000, size: 32, name: 'second' },
  ];

  test.each([false, true])('is resolved by time, on a clock 1000 ahead (big-endian: %s)', (bigEndian) => {
    const at = tableOf(readJitdump, jitdump(records, { bigEndian }), 1000);
    expect([1099, 1299, 1300].map((time) => at(0x7f0000001010, time))).toEqual([undefined, 'first', 'second']);
    expect([at(0x7f0000002000, 1200), at(0x7f0000300000)]).toEqual(['first', 'huge']);
  });

  test('gives the later entry where its times cannot be compared with those of the samples', () => {
    expect(tableOf(readJitdump, jitdump(records), undefined)(0x7f0000001010, 5)).toBe('second');
    expect(tableOf(readJitdump, jitdump(records, { flags: 1 }), 0)(0x7f0000001010, 5)).toBe('second');
  });

  test('that is cut short keeps its whole records', () => {
    expect(tableOf(readJitdump, jitdump(records).subarray(0, -1), 0)(0x7f0000001010)).toBe('first');
  });

  test.each(['jit-7.dump', 'jit-8-7.dump', 'jit-8-7-anD1IP.dump'])('%s, being something else, is reported', (name) => {
    const names = new JitNames();
    const path = join(scratch({ [name]: 'x'.repeat(100) }), name);
    names.noteMapping(NO_SUCH_PID, path);
    expect(names.find(NO_SUCH_PID, 0x1000, 0)).toBeUndefined();
    expect(names.warnings).toEqual([`${path} is not a jitdump file`]);
  });
});

test('version 1 of the log stays readable', () => {
  const at = tableOf(replayLog, fixture('log-v1.hex'));
  expect([at(0x7f0000001000, 1000), at(0x7f0000002000, 1999), at(0x7f0000002000, 2000)]).toEqual([
    'JS:*f /a.js:1:2',
    undefined,
    'JS:*f /a.js:1:2',
  ]);
  expect([at(0x7f0000001000), at(STARTUP_SCRIPT), at(0)]).toEqual(['JS:*f /a.js:1:2', 'JS:~ node:m:1:1', undefined]);
});

function placesOf(log, script) {
  const table = new CodeTable();
  replayLog(bytesSource(log), table);
  const entry = table.find(0x7f0000003000, Infinity);
  const functions = new JitFunctions(true, { candidates: () => [script], lastSeen: () => Infinity });
  const code = new JitCode({ pid: NO_SUCH_PID, functions, sources: new ScriptSources() }, table, entry);
  return [0, 4, 15, 16, 32].map((offset) => code.lineAt(offset));
}

test('its position table gives lines, but only in the text that was compiled', () => {
  const folder = scratch({ same: 'a\nbc', other: 'a\ncb' });
  const source = { path: '/a.js', lines: ['a', 'bc'] };
  const first = { source, line: 1, column: 1, inlined: false };
  const places = (name) => placesOf(fixture('log-v1.hex'), join(folder, name));
  expect(places('same')).toEqual([
    'no-position',
    first,
    first,
    { source, line: 2, column: 2, inlined: true },
    'no-position',
  ]);
  expect([places('other')[1], places('absent')[1]]).toEqual(['changed', 'no-source']);
});

test('version 1 of the stored names stays readable, and a later one is reported', () => {
  const record = fixture('stored-v1.hex');
  const names = new JitNames();
  names.noteRecord(record);
  expect([499, 500].map((time) => names.find(NO_SUCH_PID, 0x7f0000001000, time)?.fn.label)).toEqual([
    undefined,
    'JS:f /a.js:1:2',
  ]);
  record[16] = 3;
  names.noteRecord(record);
  expect(names.warnings).toEqual([expect.stringContaining('newer perf-node')]);
});

function placesInVersion2(record) {
  const names = new JitNames();
  names.noteRecord(record);
  return [0, 8, 16].flatMap((offset) => names.find(NO_SUCH_PID, 0x7f0000001000, 500)?.placesAt(offset) ?? []);
}

test('version 2 stays readable: inlined functions, lines, a stored source map, and code that has gone', () => {
  const places = placesInVersion2(fixture('stored-v2.hex'));
  expect(places.map(({ fn, inlined, position }) => [fn.label, inlined, position.line])).toEqual([
    ['JS:f /a.ts:11:1', false, 11],
    ['JS:f /a.ts:11:1', false, 12],
    ['JS:g /a.ts:13:1', true, 13],
    ['JS:f /a.ts:11:1', false, 12],
  ]);
  const names = new JitNames();
  names.noteRecord(fixture('stored-v2.hex'));
  expect(names.find(NO_SUCH_PID, 0x7f0000001000, 600)).toBeUndefined();
});

test('no damage makes a reader throw or hang', () => {
  const dump = jitdump([1, 2].map((time) => ({ time, start: 0x1000, size: 8, name: 'f' })));
  const damage = fc.array(fc.tuple(fc.nat(300), fc.constantFrom(0, 1, 8, 0x7f, 0xff)), { maxLength: 6 });
  const property = fc.property(damage, fc.nat(360), (edits, length) => {
    const spoil = (original) => {
      const bytes = Buffer.from(original);
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      return bytes.subarray(0, length);
    };
    tableOf(readJitdump, spoil(dump), 0)(0x1000);
    tableOf(replayLog, spoil(fixture('log-v1.hex')))(0x7f0000001000);
    placesOf(spoil(fixture('log-v1.hex')), __filename);
    placesInVersion2(spoil(fixture('stored-v2.hex')));
    mapOf(spoil(dump))(0x1000);
    new JitNames().noteRecord(spoil(fixture('stored-v1.hex')));
  });
  expect(() => fc.assert(property, { seed: 5, numRuns: 500 })).not.toThrow();
});
