const { needs } = require('../support/needs');
const { perf } = require('../support/run');
const { builder, cat, padded, zeros } = require('./support/builder');
const { command, readAll, saved } = require('./support/read');
const { BUILD_ID, rareRecords, specimen } = require('./support/specimen');

const ORDERS = [
  ['little-endian', builder(true)],
  ['big-endian', builder(false)],
];
const DESCRIBING = ['ATTR', 'FEATURE', 'TRACING_DATA', 'COMPRESSED', 'COMPRESSED2'];
const payloadOf = ({ records }) => records.filter(({ type }) => !DESCRIBING.includes(type));

describe.each(ORDERS)('%s', (_, build) => {
  const { u8, u32, u64, attr, record, sample, string } = build;
  const { parts, records, features } = specimen(build);

  test.each(['file', 'pipe'])('every sample field, record type and feature is read in %s mode', async (mode) => {
    const file = await readAll(build[mode](parts));
    expect(file).toMatchObject({ messages: [], error: undefined, header: { mode, littleEndian: build.littleEndian } });
    expect(payloadOf(file)).toEqual(records);
    const { eventDescriptions, ...others } = file.features;
    expect(others).toEqual(features);
    expect(eventDescriptions).toEqual(file.events.map(({ name, attr, ids }) => ({ name, attr, ids })));
    const flags = { inherit: true, excludeKernel: true, sampleIdAll: true, buildId: true };
    expect(file.events).toEqual([
      { index: 0, name: 'cpu-clock:u', ids: [1n, 2n], unit: 'msec', scale: 0.5, attr: expect.objectContaining(flags) },
      { index: 1, name: 'demo:tick', ids: [3n], tracepoint: features.tracingData.formats[0], attr: expect.anything() },
    ]);
  });

  test('the newest and rarest record types are read, and unknown ones passed on', async () => {
    const rare = rareRecords(build);
    const file = await readAll(
      build.file({ events: [{ attr: attr({ flags: [] }), ids: [] }], records: rare.map(([bytes]) => bytes) }),
    );
    expect(file.records).toEqual(rare.map(([, expected]) => expected));
    expect(file.messages).toEqual([]);
  });

  test.each([81, 83])('records that span compressed records of type %i are read', async (type) => {
    const file = await readAll(build.file({ ...parts, records: build.compressed(parts.records, type) }));
    expect(payloadOf(file)).toEqual(records);
    expect(file.messages).toEqual([]);
  });

  test.each([64, 72, 80, 96, 104, 112, 120, 128, 136, 144, 4096])('an attr of %i bytes is read', async (size) => {
    const events = [{ attr: attr({ size, config: 2, precise: 2, userRegs: 5, config3: 9 }), ids: [1] }];
    for (const mode of ['file', 'pipe']) {
      const file = await readAll(build[mode]({ events }));
      expect(file.events[0].attr).toEqual({
        ...{ type: 1, config: 2n, samplePeriod: 1000n, sampleType: 7n, sampleIdAll: true, preciseIp: 2 },
        ...(size >= 96 && { sampleRegsUser: 5n }),
        ...(size >= 136 && { config3: 9n }),
      });
      expect(file.events[0].ids).toEqual([1n]);
      expect(file.samples).toHaveLength(1);
    }
  });

  test('the old magic, the header without features, and the bitmap of a 32-bit recorder are read', async () => {
    const old = build.file({ records: [sample(7)] });
    old.write('PERFFILE');
    u64(72).copy(old, 8);
    expect(await readAll(old)).toMatchObject({ header: { version: 1 }, samples: [{ time: 7n }], messages: [] });
    const narrow = await readAll(build.file({ features: { 3: string('host'), 19: [], 40: u64(1) }, longSize: 4 }));
    expect(narrow.header.featureIds).toEqual([3, 19, 40]);
    expect(narrow.features).toEqual({ hostname: 'host', stat: true });
  });

  test('a lone counter value, a plain weight, branch counters and missing registers are read', async () => {
    const sampleType = (1 << 4) | (1 << 11) | (1 << 12) | (1 << 13) | (1 << 14);
    const events = [{ attr: attr({ sampleType, readFormat: 5, branchType: 1 << 19, userRegs: 3 }), ids: [1] }];
    const { samples } = await readAll(
      build.file({ events, records: [record(9, 2, u64(5, 6, 1, 1, 10, 20, 0, 33, 0, 0, 2 ** 40))] }),
    );
    expect(samples).toEqual([
      {
        ...{ type: 'SAMPLE', misc: 2, event: 0, period: 1000n, weight: 2n ** 40n },
        read: { timeEnabled: 6n, values: [{ value: 5n, id: 1n }] },
        branches: [expect.objectContaining({ from: 10n, to: 20n, counters: 33n })],
      },
    ]);
  });

  test('ids that differ only above bit 53 belong to different events', async () => {
    const ids = [2n ** 63n, 2n ** 63n + 1n];
    const events = ids.map((id) => ({ attr: attr({ sampleType: 1 << 16 }), ids: [id] }));
    const { samples } = await readAll(
      build.file({ events, records: ids.toReversed().map((id) => record(9, 2, u64(id))) }),
    );
    expect(samples.map(({ event }) => event)).toEqual([1, 0]);
  });

  test('BPF programs, BTF, the AUXTRACE index and build ids in a pipe are read', async () => {
    const info = cat(
      u32(2, 7),
      Buffer.alloc(8, 0xcd),
      zeros(48),
      padded('probe', 16),
      zeros(24),
      u32(1, 1),
      u64(4, 12),
    );
    const program = [u32(1, info.length, 16), u64(24), info, zeros(4), u64(0xffffffffc0000000n), u32(72)];
    const id = record(67, 0x8001, u32(-1), Buffer.from(BUILD_ID, 'hex'), u8(8, 0, 0, 0), padded('[kernel.kallsyms]'));
    const file = await readAll(
      build.pipe({
        records: [sample(1), id],
        features: { 18: u64(1, 200, 48), 25: program, 26: [u32(1, 4, 2), u8(1, 2)] },
      }),
    );
    expect(file.features).toEqual({
      auxtraceIndex: [{ offset: 200, size: 48 }],
      bpfPrograms: [
        { id: 7, type: 2, name: 'probe', tag: 'cd'.repeat(8), functions: [{ address: 0xffffffffc0000000n, size: 72 }] },
      ],
      bpfBtf: [{ id: 4, data: new Uint8Array([1, 2]) }],
      buildIds: [{ buildId: BUILD_ID.slice(0, 16), path: '[kernel.kallsyms]', pid: -1, cpuMode: 1 }],
    });
  });

  needs('perf').describe('perf reads the same generated file', () => {
    // perf 6.1 swaps none of these in a foreign file.
    const unswapped = build.littleEndian ? [] : ['KSYMBOL', 'BPF_EVENT', 'AUX_OUTPUT_HW_ID'];
    const path = saved(
      build.file({ ...parts, records: parts.records.filter((_, index) => !unswapped.includes(records[index].type)) }),
    );

    test.each(['report --stats', 'report --header-only -I', 'evlist -v --trace-fields'])(
      'and prints the same for %s',
      async (line) => {
        const words = [...line.split(' '), '-i', path];
        const theirs = perf(words);
        expect(theirs.status).toBe(0);
        // perf 6.1 has no name for this bit, and forgets to swap this mask.
        expect((await command(...words)).stdout.replace('|TRANSACTION', '')).toBe(
          theirs.stdout.replace('0x100000000000000', '0x1'),
        );
      },
    );

    test('and finds the same values in its sample', () => {
      const { stdout } = perf(['report', '-D', '-i', path]);
      const values = [
        '10/11: 0xffffffff81000010 period: 8589934592 addr: 0xadd4',
        '1: 0000000000401000',
        'ustack: size 8',
      ];
      values.push('0000000000401100 -> 0000000000401200 300 cycles M  T', 'weight: 1', 'data_src: 0x5080021');
      values.push('phys_addr: 0xfee0', 'data page size: 4K', 'code page size: 2M', 'transaction: 6');
      for (const value of values) expect(stdout).toContain(value);
    });
  });
});
