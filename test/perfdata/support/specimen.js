// A recording with every sample field, record type and feature, and what each of them should read as.
const { cat, zeros, padded } = require('./builder');

const BUILD_ID = '0123456789abcdef0123456789abcdef01234567';
const bytes = (...values) => new Uint8Array(values);
const fixed = (text, size) => Buffer.concat([Buffer.from(text)], size);

const FORMAT = `name: tick
ID: 77
format:
\tfield:unsigned short common_type;\toffset:0;\tsize:2;\tsigned:0;

\tfield:int count;\toffset:4;\tsize:4;\tsigned:1;

print fmt: "count=%d", REC->count
`;

function events({ attr }) {
  const everyField = (1 << 25) - 1 - (1 << 14);
  const wide = {
    sampleType: everyField,
    readFormat: 31,
    branchType: (1 << 17) | 8,
    userRegs: 5,
    stack: 16,
    intrRegs: 1,
  };
  const few = 7 | (1 << 6) | (1 << 7) | (1 << 9) | (1 << 10) | (1 << 16);
  return [
    { name: 'cpu-clock:u', attr: attr({ ...wide, flags: [1, 5, 18, 34] }), ids: [1, 2] },
    { name: 'demo:tick', attr: attr({ type: 2, config: 77, period: 1, sampleType: few, readFormat: 31 }), ids: [3] },
  ];
}

function samples({ record, u32, u64, bitFields }) {
  const head = [u64(2, 0xffffffff81000010n), u32(10, 11), u64(5_000_000_000n, 0xadd4, 2, 9), u32(3, 0), u64(2 ** 33)];
  const read = u64(2, 700, 600, 40, 2, 0, 50, 3, 1);
  const branchFlags = bitFields([0, 1, 1], [2, 1, 1], [4, 16, 300], [20, 4, 6]);
  const middle = [u64(2, -512, 0x401000), u32(4), bytes(1, 2, 3, 4), u64(1, 7, 0x401100, 0x401200), branchFlags];
  const user = [u64(2, 0xa, 0xc), u64(16), Buffer.alloc(16, 9), u64(8)];
  const late = [u64(0x0003000200000001n, 0x5080021, 6, 2, 0xf, 0xfee0, 44, 4096, 2 ** 21, 8), Buffer.alloc(8, 7)];
  const tick = [u64(3, 0x401004), u32(10, 11), u64(5_000_001_000n, 3, 3), u32(1, 0), u32(12), cat(u32(0, -5, 0))];
  const branch = { from: 0x401100n, to: 0x401200n, cycles: 300, type: 6, speculation: 0, newType: 0, privilege: 0 };
  const task = { type: 'SAMPLE', pid: 10, tid: 11 };
  return [
    [
      record(9, 1, head, read, middle, user, late),
      {
        ...{ ...task, misc: 1, event: 0, ip: 0xffffffff81000010n, time: 5_000_000_000n, addr: 0xadd4n, id: 2n },
        ...{
          streamId: 9n,
          cpu: 3,
          period: 2n ** 33n,
          callchain: [2n ** 64n - 512n, 0x401000n],
          raw: bytes(1, 2, 3, 4),
        },
        read: {
          timeEnabled: 700n,
          timeRunning: 600n,
          values: [
            { value: 40n, id: 2n, lost: 0n },
            { value: 50n, id: 3n, lost: 1n },
          ],
        },
        branches: [{ ...branch, mispredicted: true, predicted: false, inTransaction: true, aborted: false }],
        ...{ branchIndex: 7n, userRegs: { abi: 2, values: [0xan, 0xcn] }, userStack: new Uint8Array(8).fill(9) },
        ...{
          weight: 1n,
          weight2: 2,
          weight3: 3,
          dataSrc: 0x5080021n,
          transaction: 6n,
          intrRegs: { abi: 2, values: [0xfn] },
        },
        ...{
          physAddr: 0xfee0n,
          cgroup: 44n,
          dataPageSize: 4096n,
          codePageSize: 2n ** 21n,
          aux: new Uint8Array(8).fill(7),
        },
      },
    ],
    [
      record(9, 2, tick),
      {
        ...{
          ...task,
          misc: 2,
          event: 1,
          ip: 0x401004n,
          time: 5_000_001_000n,
          id: 3n,
          streamId: 3n,
          cpu: 1,
          period: 1n,
        },
        raw: new Uint8Array(u32(0, -5, 0)),
      },
    ],
  ];
}

function kernelRecords({ record, u8, u16, u32, u64 }) {
  const task = { pid: 10, tid: 11 };
  const ids = u32(10, 11);
  const range = [ids, u64(0x400000, 0x2000, 0x1000)];
  const mapping = { ...task, start: 0x400000n, length: 0x2000n, offset: 0x1000n, path: '/bin/démo' };
  const mapping2 = { ...mapping, prot: 5, flags: 2 };
  const path = padded('/bin/démo');
  const change = [[u32(12, 10, 13, 11), u64(99)], { pid: 12, parentPid: 10, tid: 13, parentTid: 11, time: 99n }];
  const throttle = [u64(99, 1, 2), { time: 99n, id: 1n, streamId: 2n }];
  const counters = { timeEnabled: 8n, timeRunning: 7n, values: [{ value: 6n, id: 1n, lost: 0n }] };
  const trailer = [ids, u64(1234, 1, 9), u32(3, 0), u64(1)];
  const sampleId = { event: 0, ...task, time: 1234n, id: 1n, streamId: 9n, cpu: 3 };
  return [
    [3, 'COMM', 1 << 13, [ids, padded('demo')], { ...task, comm: 'demo', exec: true }],
    [1, 'MMAP', 2, [range, path], mapping],
    [
      10,
      'MMAP2',
      2,
      [range, u32(8, 1), u64(5, 6), u32(5, 2), path],
      { ...mapping2, major: 8, minor: 1, inode: 5n, inodeGeneration: 6n },
    ],
    [
      10,
      'MMAP2',
      0x4002,
      [range, u8(20, 0, 0, 0), Buffer.from(BUILD_ID, 'hex'), u32(5, 2), path],
      { ...mapping2, buildId: BUILD_ID },
    ],
    [2, 'LOST', 0, u64(1, 4), { id: 1n, lost: 4n }],
    [7, 'FORK', 0, ...change],
    [4, 'EXIT', 0, ...change],
    [5, 'THROTTLE', 0, ...throttle],
    [6, 'UNTHROTTLE', 0, ...throttle],
    [8, 'READ', 0, [ids, u64(1, 8, 7, 6, 1, 0)], { ...task, ...counters }],
    [11, 'AUX', 0, u64(1, 2, 0), { offset: 1n, size: 2n, flags: 0n }],
    [12, 'ITRACE_START', 0, ids, task],
    [13, 'LOST_SAMPLES', 0, u64(17), { lost: 17n }],
    [14, 'SWITCH', 0x6000, [], { out: true, preempted: true }],
    [15, 'SWITCH_CPU_WIDE', 0, u32(20, 21), { otherPid: 20, otherTid: 21, out: false, preempted: false }],
    [16, 'NAMESPACES', 0, [ids, u64(1, 4, 5)], { ...task, namespaces: [{ device: 4n, inode: 5n }] }],
    [
      17,
      'KSYMBOL',
      0,
      [u64(0xff00), u32(32), u16(1, 1), padded('f')],
      { address: 0xff00n, length: 32, kind: 1, unregistered: true, name: 'f' },
    ],
    [18, 'BPF_EVENT', 0, [u16(2, 0), u32(5), Buffer.alloc(8, 0xab)], { kind: 2, flags: 0, id: 5, tag: 'ab'.repeat(8) }],
    [19, 'CGROUP', 0, [u64(44), padded('/a')], { id: 44n, path: '/a' }],
    [
      20,
      'TEXT_POKE',
      0,
      [u64(0xff00), u16(1, 2), u8(1, 2, 3, 0)],
      { address: 0xff00n, oldBytes: bytes(1), newBytes: bytes(2, 3) },
    ],
    [21, 'AUX_OUTPUT_HW_ID', 0, u64(3), { hardwareId: 3n }],
  ].map(([id, type, misc, body, fields]) => [record(id, misc, body, trailer), { type, misc, ...fields, sampleId }]);
}

function userRecords({ record, u8, u16, u32, u64 }) {
  const time = { shift: 1n, multiplier: 2n, zero: 3n, cycles: 4n, mask: 5n, hasZero: true, isShort: false };
  const stat = { id: 1n, cpuIndex: 2, threadIndex: 3, value: 4n, timeEnabled: 5n, timeRunning: 6n };
  return [
    [69, 'ID_INDEX', u64(1, 1, 0, 3, -1), { entries: [{ id: 1n, index: 0, cpu: 3, tid: -1 }] }],
    [73, 'THREAD_MAP', [u64(1, 11), fixed('demo', 16)], { threads: [{ tid: 11, comm: 'demo' }] }],
    [74, 'CPU_MAP', u16(0, 2, 1, 0xffff), { cpus: [1, -1] }],
    [74, 'CPU_MAP', [u16(1, 2, 4), u32(5, 1), zeros(2)], { cpus: [0, 2, 32] }],
    [74, 'CPU_MAP', [u16(1, 1, 8), zeros(4), u64(2 ** 40 + 2), zeros(6)], { cpus: [1, 40] }],
    [74, 'CPU_MAP', [u16(2), u8(1, 0), u16(2, 4)], { cpus: [-1, 2, 3, 4] }],
    [75, 'STAT_CONFIG', u64(3, 0, 1, 1, 100, 2, 1), { aggregationMode: 1, intervalMs: 100, scale: true }],
    [76, 'STAT', [u64(1), u32(2, 3), u64(4, 5, 6)], stat],
    [77, 'STAT_ROUND', u64(1, 9), { final: true, time: 9n }],
    [78, 'EVENT_UPDATE', [u64(0, 1), padded('msec')], { id: 1n, unit: 'msec' }],
    [78, 'EVENT_UPDATE', u64(1, 1, 0x3fe0000000000000n), { id: 1n, scale: 0.5 }],
    [79, 'TIME_CONV', [u64(1, 2, 3, 4, 5), u8(1), zeros(7)], time],
    [82, 'FINISHED_INIT', [], {}],
  ].map(([id, type, body, fields]) => [record(id, 0, body), { type, misc: 0, ...fields }]);
}

/** Types that perf 6.1 does not know, or reads only with a hardware trace. */
function rareRecords({ record, u32, u64 }) {
  const error = { kind: 1, code: 2, cpu: 3, pid: 4, tid: 5, ip: 6n, time: 7n, message: 'lost' };
  const trace = { payloadSize: 16, offset: 1n, reference: 2n, index: 3, tid: -1, cpu: 5 };
  return [
    [22, 'CALLCHAIN_DEFERRED', u64(5, 1, 0x1000), { cookie: 5n, callchain: [0x1000n] }],
    [65, 'EVENT_TYPE', [u64(9), padded('old')], { config: 9n, name: 'old' }],
    [70, 'AUXTRACE_INFO', [u32(1, 0), Buffer.alloc(8, 1)], { kind: 1, data: new Uint8Array(8).fill(1) }],
    [71, 'AUXTRACE', [u64(16, 1, 2), u32(3, -1, 5, 0)], trace, zeros(16)],
    [72, 'AUXTRACE_ERROR', [u32(1, 2, 3, 4, 5, 1), u64(6, 7), padded('lost')], error],
    [
      84,
      'BPF_METADATA',
      [fixed('p', 512), u64(1), fixed('k', 64), fixed('v', 256)],
      { program: 'p', entries: [{ key: 'k', value: 'v' }] },
    ],
    [50, 'UNKNOWN', Buffer.alloc(8, 2), { typeId: 50, data: new Uint8Array(8).fill(2) }],
    [900, 'UNKNOWN', [], { typeId: 900, data: bytes() }],
  ].map(([id, type, body, fields, payload = []]) => [cat(record(id, 0, body), payload), { type, misc: 0, ...fields }]);
}

function tracingData({ littleEndian, u8, u32, u64 }) {
  const start = [Buffer.from('\x17\x08\x44tracing0.6\0'), u8(littleEndian ? 0 : 1, 8), u32(4096)];
  const headers = [Buffer.from('header_page\0'), u64(1), u8(10), Buffer.from('header_event\0'), u64(0)];
  return cat(
    start,
    headers,
    u32(0, 1),
    Buffer.from('demo\0'),
    u32(1),
    u64(FORMAT.length),
    Buffer.from(FORMAT),
    u32(0, 0),
    u64(0),
  );
}

/** Each is [bit, bytes, key, value]. */
function features(build) {
  const { record, u8, u32, u64, string, strings } = build;
  const field = (name, type, offset, size, signed) => ({
    name,
    type,
    offset,
    size,
    signed,
    layout: 'scalar',
    elementSize: size,
    isString: false,
  });
  const format = {
    ...{ id: 77, system: 'demo', name: 'tick', printFormat: '"count=%d", REC->count' },
    commonFields: [field('common_type', 'unsigned short', 0, 2, false)],
    fields: [field('count', 'int', 4, 4, true)],
  };
  const descriptions = events(build).map(({ name, attr, ids }) => [attr, u32(ids.length), string(name), u64(ids)]);
  const cpus = [
    { core: 0, socket: 0, die: 0 },
    { core: 1, socket: 0, die: 1 },
  ];
  const cache = { level: 1, lineSize: 64, sets: 32, ways: 8, type: 'Data', size: '32K', cpus: '0' };
  const blocks = bytes(3, 0, 0, 0, 0, 0, 0, 0, 1);
  const capabilities = [u32(1), string('branches'), string('32')];
  const branches = [{ name: 'branches', value: '32' }];
  return [
    [
      1,
      tracingData(build),
      'tracingData',
      { littleEndian: build.littleEndian, longSize: 8, pageSize: 4096, formats: [format], printkFormats: '' },
    ],
    [
      2,
      record(0, 0x8002, u32(-1), Buffer.from(BUILD_ID, 'hex'), u8(20, 0, 0, 0), padded('/bin/démo', 64)),
      'buildIds',
      [{ buildId: BUILD_ID, path: '/bin/démo', pid: -1, cpuMode: 2 }],
    ],
    [3, string('host'), 'hostname', 'host'],
    [4, string('6.1.0'), 'osRelease', '6.1.0'],
    [5, string('6.1'), 'version', '6.1'],
    [6, string('s390x'), 'arch', 's390x'],
    [7, u32(2, 1), 'cpuCount', { available: 2, online: 1 }],
    [8, string('A CPU'), 'cpuDescription', 'A CPU'],
    [9, string('id'), 'cpuId', 'id'],
    [10, u64(2 ** 33), 'totalMemoryKb', 2 ** 33],
    [11, strings('perf', "it's"), 'commandLine', ['perf', "it's"]],
    [12, [u32(2, 128), descriptions], 'eventDescriptions', undefined],
    [
      13,
      [strings('0-1'), strings('0', '1'), u32(0, 0, 1, 0), strings('0-1'), u32(0, 1)],
      'cpuTopology',
      { socketSiblings: ['0-1'], threadSiblings: ['0', '1'], dieSiblings: ['0-1'], cpus },
    ],
    [14, [u32(1, 0), u64(9, 8), string('0-1')], 'numaNodes', [{ node: 0, totalKb: 9, freeKb: 8, cpus: '0-1' }]],
    [15, [], 'branchStack', true],
    [16, [u32(1, 4), string('cpu')], 'pmuMappings', [{ type: 4, name: 'cpu' }]],
    [17, [u32(1), string('pair'), u32(0, 2)], 'groups', [{ name: 'pair', leader: 0, size: 2 }]],
    [20, [u32(1, 1, 1, 64, 32, 8), ['Data', '32K', '0'].map(string)], 'caches', [cache]],
    [21, u64(5_000_000_000n, 5_000_001_000n), 'sampleTime', { firstNs: 5_000_000_000n, lastNs: 5_000_001_000n }],
    [
      22,
      u64(1, 2 ** 27, 1, 0, 65, 65, 3, 1),
      'memoryTopology',
      { blockSize: 2n ** 27n, nodes: [{ node: 0, blockCount: 65, blocks }] },
    ],
    [23, u64(1), 'clockResolutionNs', 1],
    [27, u32(0, 1, 3, 4, 528384), 'compressed', { version: 0, type: 1, level: 3, ratio: 4, mmapLength: 528384 }],
    [28, capabilities, 'cpuPmuCapabilities', branches],
    [
      29,
      [u32(1, 1), u64(1_700_000_000_123_456_789n, 42)],
      'clockData',
      { clockId: 1, wallClockNs: 1_700_000_000_123_456_789n, clockNs: 42n },
    ],
    [30, [u32(1), string('cpu_core'), string('0')], 'hybridTopology', [{ pmu: 'cpu_core', cpus: '0' }]],
    [31, [u32(1), capabilities, string('cpu_core')], 'pmuCapabilities', [{ pmu: 'cpu_core', capabilities: branches }]],
  ];
}

/** `parts` goes to a builder's `file` or `pipe`. */
function specimen(build) {
  const records = [...userRecords(build), ...kernelRecords(build), ...samples(build)];
  const all = features(build);
  return {
    parts: {
      events: events(build),
      records: records.map(([encoded]) => encoded),
      features: Object.fromEntries(all.map(([bit, encoded]) => [bit, cat(encoded)])),
    },
    records: records.map(([, record]) => record),
    features: Object.fromEntries(all.flatMap(([, , key, value]) => (value === undefined ? [] : [[key, value]]))),
  };
}

module.exports = { specimen, rareRecords, BUILD_ID };
