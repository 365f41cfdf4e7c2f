const { openPerfData, PerfError } = require('../..');
const { builder, cat, padded, zeros, zstdBlock, ZSTD_FRAME_START } = require('./support/builder');
const { readAll, saved } = require('./support/read');
const { specimen } = require('./support/specimen');

const DAMAGED = 'ERR_PERF_DATA_DAMAGED';

describe.each([
  ['little-endian', builder(true)],
  ['big-endian', builder(false)],
])('%s', (_, build) => {
  const { u8, u16, u32, u64, attr, record, sample, string, strings, file, pipe } = build;
  const patched = (bytes, at, patch) => cat(bytes.subarray(0, at), patch, bytes.subarray(at + patch.length));
  // In the builder's default file the attr is at 0x70, its id list is declared at 0xf0, and the data is at 0x100.

  test.each([
    [8, u64(24), 'file header: header size at offset 0x8 is 24, but it must be 16, 72 or at least 104'],
    [8, u64(2 ** 32 + 104), 'file header: header size at offset 0x8 is 4294967400, but the most allowed is 288'],
    [16, u64(0), 'file header: attr entry size at offset 0x10 is 0, but the least allowed is 80'],
    [16, u64(2 ** 32 + 144), 'attr entry size at offset 0x10 is 4294967440, but the most allowed is 65552'],
    [24, u64(200), 'file header: attr section at offset 0x18 is 144 bytes at offset 0xc8, but the file ends at 0x120'],
    [24, u64(-8), 'attr section offset at offset 0x18 is 18446744073709551608, but the most allowed is'],
    [32, u64(0), 'attr section size at offset 0x20 is 0, but it must be a positive multiple of 144'],
    [32, u64(145), 'attr section size at offset 0x20 is 145, but it must be a positive multiple of 144'],
    [32, u64(144 * 2 ** 32), 'is 618475290624 bytes at offset 0x70, but the most allowed is 268435456 bytes'],
    [40, u64(8), 'data offset at offset 0x28 is 8, but the header itself takes 104 bytes'],
    [40, u64(289), 'data offset at offset 0x28 is 289, but the most allowed is 288'],
    [0x74, u32(136), 'attr section: attr size at offset 0x74 is 136, but it must be from 64 to 128'],
    [0x74, u32(8), 'attr section: attr size at offset 0x74 is 8, but it must be from 64 to 128'],
    [0xf0, u64(284), 'attr section: id list at offset 0xf0 is 8 bytes at offset 0x11c, but the file ends at 0x120'],
    [
      0xf8,
      u64(2 ** 32 + 8),
      'id list at offset 0xf0 is 4294967304 bytes, but at most 288 more bytes of ids are allowed',
    ],
    [0xf8, u64(7), 'id list at offset 0x68 is 7 bytes, but it must be a multiple of 8'],
  ])('damage at offset %i of the header is refused (%#)', async (at, patch, message) => {
    const error = await openPerfData(saved(patched(file(), at, patch))).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(PerfError);
    expect(error).toMatchObject({ code: DAMAGED, message: expect.stringContaining(message) });
  });

  test('the unused section of event types must lie in the file too', async () => {
    const read = await readAll(patched(file(), 56, u64(280, 9)));
    expect(read).toMatchObject({
      samples: [{}],
      messages: [expect.stringContaining('event types section at offset 0x38 is 9 bytes')],
    });
  });

  const description = (count, size, idCount) => [u32(count, size), attr(), u32(idCount), string('x'), u64(1)];
  const bitmap = (bits, ...words) => [u64(1, 4096, 1, 0, bits, bits), words];

  // Each feature under test starts at 0x140, and a sound one lies right behind it to be read by mistake.
  test.each([
    [
      'a read past the section',
      7,
      u32(2),
      'NRCPUS feature: online CPUs at offset 0x144 needs 4 bytes, but only 0 remain',
    ],
    [
      'a string longer than the section',
      3,
      [u32(9), padded('host')],
      'HOSTNAME feature: text length at offset 0x140 is 9, but the 8 bytes that remain allow at most 8',
    ],
    [
      'a string length that is negative as an int',
      3,
      [u32(-1), padded('host')],
      'text length at offset 0x140 is 4294967295, but',
    ],
    [
      'an absurd event count',
      12,
      description(-1, 128, 1),
      'EVENT_DESC feature: event count at offset 0x140 is 4294967295, but the 208 bytes that remain allow at most 1',
    ],
    [
      'an absurd attr size',
      12,
      description(1, 2 ** 31, 1),
      'EVENT_DESC feature: attr size at offset 0x144 is 2147483648, but it must be from 64 to 208',
    ],
    ['an attr size of 0', 12, description(1, 0, 1), 'attr size at offset 0x144 is 0, but it must be from 64 to 208'],
    [
      'an absurd id count',
      12,
      description(1, 128, 2 ** 29 + 1),
      'EVENT_DESC feature: id count at offset 0x1c8 is 536870913, but the 8 bytes that remain allow at most 1',
    ],
    [
      'a bitmap size that is 64 when cut to 32 bits',
      22,
      bitmap(0x100000040, u64(1)),
      'MEM_TOPOLOGY feature: bitmap size at offset 0x168 is 4294967360, but the most allowed is 64',
    ],
    [
      'a bitmap of 1 bit in less than a word',
      22,
      bitmap(1, u8(1)),
      'bitmap size at offset 0x168 is 1, but the most allowed is 0',
    ],
    [
      'a node count that wraps when multiplied',
      22,
      u64(1, 4096, 2n ** 61n + 1n, 0, 0, 0),
      'node count at offset 0x150 is 2305843009213693953, but',
    ],
    [
      'an absurd argument count',
      11,
      u32(2 ** 30, 0),
      'argument count at offset 0x140 is 1073741824, but the 4 bytes that remain allow at most 1',
    ],
    [
      'a group of events that do not exist',
      17,
      [u32(1), string('g'), u32(0, 2)],
      'has 2 members from event 0 on, but only events 0 to 0 are left to group',
    ],
    ['an unknown version', 20, u32(2, 0), 'CACHE feature: version at offset 0x140 is 2, but only 1 is known'],
    ['a build id entry of size 0', 2, zeros(64), 'entry size at offset 0x146 is 0, but the least allowed is 8'],
    [
      'a build id of 21 bytes',
      2,
      record(0, 0x8002, zeros(24), u8(21, 0, 0, 0), padded('a')),
      'build id size at offset 0x160 is 21, but the most allowed is 20',
    ],
    ['tracing data of another kind', 1, zeros(64), 'TRACING_DATA feature: magic at offset 0x140 is'],
    ['a BTF larger than the section', 26, u32(1, 1, 2 ** 31), 'BTF size at offset 0x148 is 2147483648, but'],
  ])('%s costs only its feature', async (_, bit, bytes, message) => {
    const sound = [u32(1), string('cpu_core'), string('0')];
    const read = await readAll(file({ features: { [bit]: bytes, 30: sound } }));
    expect(read.warnings).toEqual([
      expect.objectContaining({ code: DAMAGED, message: expect.stringContaining(message) }),
    ]);
    expect(read.features).toEqual({ hybridTopology: [{ pmu: 'cpu_core', cpus: '0' }] });
    expect(read.samples).toHaveLength(1);
  });

  test('a bitmap of 1 bit takes one word, and the rest of the word is ignored', async () => {
    const { features } = await readAll(file({ features: { 22: bitmap(1, u64(-1)) } }));
    expect(features.memoryTopology.nodes).toEqual([{ node: 0, blockCount: 1, blocks: new Uint8Array([1]) }]);
  });

  test('a CPU count from one feature is checked against the feature that it sizes', async () => {
    const { messages } = await readAll(
      file({ features: { 7: u32(2 ** 31, 1), 13: [strings(), strings(), u32(0, 0)] } }),
    );
    expect(messages).toEqual([
      expect.stringMatching(/^CPU_TOPOLOGY feature: CPU count .* is 2147483648, .* at most 1$/),
    ]);
  });

  test.each([
    [u64(2 ** 40, 68), 'is 68 bytes at offset 0x10000000000, but the file ends at 0x1c8'],
    [u64(0x140, 2 ** 32 + 68), 'is 4294967364 bytes at offset 0x140, but the most allowed is 268435456 bytes'],
    [u64(-16, 32), 'section offset at offset 0x120 is 18446744073709551600, but'],
  ])('a feature that lies outside the file costs only itself (%#)', async (entry, message) => {
    const read = await readAll(patched(file({ features: { 3: string('a'), 4: string('b') } }), 0x120, entry));
    expect(read).toMatchObject({ messages: [expect.stringContaining(message)], features: { osRelease: 'b' } });
  });

  test('no feature that is cut short reads past its end', async () => {
    const { parts } = specimen(build);
    for (const [bit, bytes] of Object.entries(parts.features).filter(([bit]) => ![1, 15].includes(+bit))) {
      const read = await readAll(
        pipe({ ...parts, records: [], features: { ...parts.features, [bit]: bytes.subarray(0, -1) } }),
      );
      expect([bit, read.messages]).toEqual([bit, [expect.stringMatching(/ feature: .* at offset 0x\w+ .*, but /)]]);
    }
  });

  test.each([
    [
      1 << 5,
      u64(2n ** 61n + 1n, 0),
      'callchain length at offset 0x108 is 2305843009213693953, but the 8 bytes that remain allow at most 1',
    ],
    [1 << 10, u32(5, 0), 'raw size at offset 0x108 is 5, but the 4 bytes that remain allow at most 4'],
    [1 << 11, u64(2 ** 32), 'branch count at offset 0x108 is 4294967296, but'],
    [1 << 13, u64(8, 0, 9), 'used stack size at offset 0x118 is 9, but the most allowed is 8'],
    [1 << 13, u64(2 ** 32 + 8, 0, 8), 'stack size at offset 0x108 is 4294967304, but'],
    [1 << 20, u64(9, 0), 'aux size at offset 0x108 is 9, but'],
    [1, [], 'fixed part at offset 0x108 needs 8 bytes, but only 0 remain'],
  ])('a damaged sample of type %i costs only itself (%#)', async (sampleType, body, message) => {
    const records = [record(9, 2, body), record(9, 2, zeros(8))];
    const read = await readAll(file({ events: [{ attr: attr({ sampleType }), ids: [1] }], records }));
    expect(read.messages).toEqual([expect.stringContaining(`SAMPLE record: ${message}`)]);
    expect(read.samples).toHaveLength(1);
  });

  test('a name without an end is not completed from the next record', async () => {
    const read = await readAll(file({ records: [record(3, 0, u32(1, 1), Buffer.from('12345678')), sample(1)] }));
    expect(read.messages).toEqual([expect.stringContaining('COMM record: name at offset 0x110 needs a closing NUL')]);
  });

  test('samples of no known event are counted and skipped', async () => {
    const events = [1, 2].map((id) => ({ attr: attr({ sampleType: 1 << 16 }), ids: [id] }));
    const read = await readAll(file({ events, records: [2, 7, 8].map((id) => record(9, 2, u64(id))) }));
    expect(read.samples).toMatchObject([{ event: 1 }]);
    expect(read.messages).toEqual([
      expect.stringMatching(/matches none of the 2 events.* 2 such samples were skipped/),
    ]);
  });

  test('events that disagree on where the id is are refused', async () => {
    const events = [1 << 16, 1 | (1 << 6)].map((sampleType, id) => ({ attr: attr({ sampleType }), ids: [id] }));
    await expect(readAll(file({ events }))).rejects.toThrow('at byte 8, but the first event puts it at byte 0');
  });

  test.each(['file', 'time'])(
    'in %s order, a record of size 0 is an error after the records before it',
    async (order) => {
      const read = await readAll(file({ records: [sample(1), cat(u32(9), u16(0, 0)), sample(2)] }), { order });
      expect(read.samples).toHaveLength(1);
      expect(read.error).toMatchObject({
        code: DAMAGED,
        message: 'data section: record header at offset 0x120 has size 0, but the least allowed is 8',
      });
    },
  );

  test('a payload that is not there, or does not fit a number, is a fault', async () => {
    const trace = (size) => file({ records: [sample(1), record(71, 0, u64(size), zeros(32)), zeros(8)] });
    expect((await readAll(trace(2 ** 40))).messages).toEqual([
      expect.stringContaining('is 1099511627776, but only 8 bytes follow'),
    ]);
    expect((await readAll(trace(-48))).error.message).toContain('payload size at offset 0x128 is 18446744073709551568');
  });

  test('damaged, oversized and nested compressed records are errors', async () => {
    const errorOf = async (...records) => (await readAll(file({ records }))).error.message;
    expect(await errorOf(record(81, 0, Buffer.from('not zstd')))).toMatch(
      /zstd data at offset 0x108 cannot be decompressed/,
    );
    expect(await errorOf(record(83, 0, u64(9), zeros(8)))).toMatch(/data size at offset 0x108 is 9, but .* at most 8/);
    expect(await errorOf(build.compressed(build.compressed([sample(1)])))).toMatch(
      /of the decompressed data is 81, but/,
    );
    expect(await errorOf(build.compressed([record(64, 0, attr())]))).toMatch(/is 64, but that cannot be inside/);
    const hugeWindow = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x00, 0xa0]);
    expect(await errorOf(record(81, 0, hugeWindow, zstdBlock(sample(1))))).toMatch(/too much memory/);
  });
});

const { record, file, pipe, sample } = builder();

test('the expansion of compressed data is bounded', async () => {
  // The most that 11 bytes can stand for: a record of 65,535 bytes.
  const run = [zstdBlock(Buffer.from([50, 0, 0, 0])), zstdBlock(Buffer.from([0xff]), 65531)];
  const flood = [zstdBlock(Buffer.from([0xff]), 131072)];
  const sound = await readAll(file({ records: [record(81, 0, ZSTD_FRAME_START, Array(200).fill(run))] }));
  expect([sound.records.length, sound.error]).toEqual([201, undefined]);
  const { ChunkPool } = require('../../dist/perfdata/chunks');
  const { Inflater } = require('../../dist/perfdata/inflater');
  const { ByteReader } = require('../../dist/perfdata/byte-reader');
  const inflater = new Inflater(new ChunkPool(true), '');
  inflater.feed(81, new ByteReader(cat(ZSTD_FRAME_START, Array(100).fill(flood)), true, 'COMPRESSED record'));
  expect(() => {
    while (inflater.expand()) inflater.lane.position = inflater.lane.filled;
  }).toThrow(/expands 406 bytes to \d+ or more, but the most allowed is 7520256/);
  inflater.close();
});

test('reading gives up on a file that is nothing but damage, and lists a bounded number of faults', async () => {
  const read = await readAll(file({ records: Array(10_050).fill(record(9, 0)) }));
  expect(read.error.message).toMatch(/is damaged record number 10001, but at most 10000 are skipped/);
  expect(read.messages).toHaveLength(1001);
  expect(read.messages.at(-1)).toMatch(/more faults follow/);
});

test.each([
  [Buffer.alloc(0), 'ERR_NOT_PERF_DATA', 'it is empty'],
  [Buffer.from('\x7fELF and so on'), 'ERR_NOT_PERF_DATA', 'its magic at offset 0x0 is'],
  [Buffer.from('PERFILE2'), DAMAGED, 'header size at offset 0x8 needs 8 bytes, but only 0 remain'],
  [pipe({ events: [] }), DAMAGED, 'at least one ATTR record must come first'],
])('what is not a recording is refused (%#)', async (bytes, code, message) => {
  await expect(readAll(bytes)).rejects.toMatchObject({ code, message: expect.stringContaining(message) });
});

test('text after the last record of a pipe costs nothing but a warning', async () => {
  const read = await readAll(pipe({ records: [sample(1), Buffer.from('[ perf record: Woken up 1 times ]\n')] }));
  expect(read).toMatchObject({
    error: undefined,
    samples: [{ time: 1n }],
    messages: [expect.stringContaining('"[ perf r"')],
  });
});
