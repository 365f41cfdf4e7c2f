// struct perf_event_attr, as include/uapi/linux/perf_event.h lays it out.

/** Values of `attr.type`. Any other value names a PMU through its `type` file in sysfs. */
export const EventType = { hardware: 0, software: 1, tracepoint: 2, cache: 3, raw: 4, breakpoint: 5 } as const;

/** Bits of `attr.readFormat`. */
export const ReadFormat = { timeEnabled: 1n, timeRunning: 2n, id: 4n, group: 8n, lost: 16n } as const;

/** Bits of `attr.sampleType`, as numbers so that hot paths need no BigInt. */
export const SampleType = {
  ip: 1 << 0,
  tid: 1 << 1,
  time: 1 << 2,
  addr: 1 << 3,
  read: 1 << 4,
  callchain: 1 << 5,
  id: 1 << 6,
  cpu: 1 << 7,
  period: 1 << 8,
  streamId: 1 << 9,
  raw: 1 << 10,
  branchStack: 1 << 11,
  regsUser: 1 << 12,
  stackUser: 1 << 13,
  weight: 1 << 14,
  dataSrc: 1 << 15,
  identifier: 1 << 16,
  transaction: 1 << 17,
  regsIntr: 1 << 18,
  physAddr: 1 << 19,
  aux: 1 << 20,
  cgroup: 1 << 21,
  dataPageSize: 1 << 22,
  codePageSize: 1 << 23,
  weightStruct: 1 << 24,
} as const;

/** Offsets of the 64-bit fields. `samplePeriod` holds the frequency when `freq` is set. */
export const WIDE_FIELDS = {
  config: 8,
  samplePeriod: 16,
  sampleType: 24,
  readFormat: 32,
  /** Also the breakpoint's address. */
  config1: 56,
  /** Also the breakpoint's length. */
  config2: 64,
  branchSampleType: 72,
  sampleRegsUser: 80,
  sampleRegsIntr: 96,
  sigData: 120,
  config3: 128,
} as const;

/** Offset and size of the narrower fields. `wakeupEvents` holds bytes when `watermark` is set. */
export const NARROW_FIELDS = {
  type: [0, 4],
  wakeupEvents: [48, 4],
  bpType: [52, 4],
  sampleStackUser: [88, 4],
  clockid: [92, 4],
  auxWatermark: [104, 4],
  sampleMaxStack: [108, 2],
  auxSampleSize: [112, 4],
} as const;

export const FLAGS_OFFSET = 40;
export const PRECISE_IP_BIT = 15;

/** Position of each one-bit field in the word at FLAGS_OFFSET. */
export const FLAG_BITS = {
  disabled: 0,
  inherit: 1,
  pinned: 2,
  exclusive: 3,
  excludeUser: 4,
  excludeKernel: 5,
  excludeHv: 6,
  excludeIdle: 7,
  mmap: 8,
  comm: 9,
  freq: 10,
  inheritStat: 11,
  enableOnExec: 12,
  task: 13,
  watermark: 14,
  mmapData: 17,
  sampleIdAll: 18,
  excludeHost: 19,
  excludeGuest: 20,
  excludeCallchainKernel: 21,
  excludeCallchainUser: 22,
  mmap2: 23,
  commExec: 24,
  useClockid: 25,
  contextSwitch: 26,
  writeBackward: 27,
  namespaces: 28,
  ksymbol: 29,
  bpfEvent: 30,
  auxOutput: 31,
  cgroup: 32,
  textPoke: 33,
  buildId: 34,
  inheritThread: 35,
  removeOnExec: 36,
  sigtrap: 37,
} as const;

/** The kernel's `perf_event_attr`, with its fields in camel case. A field that is absent is zero. */
export type EventAttr = { type: number; config: bigint; preciseIp?: number } & Partial<
  Record<keyof typeof WIDE_FIELDS, bigint> &
    Record<keyof typeof NARROW_FIELDS, number> &
    Record<keyof typeof FLAG_BITS, boolean>
>;

const SIZE_WITHOUT_CONFIG3 = 128;
const SIZE_WITH_CONFIG3 = 136;

/**
 * Encodes in little-endian order, as both supported CPUs use. An older kernel accepts a larger struct as long as the
 * fields that it does not know are zero.
 */
export function encodeAttr(attr: EventAttr): Buffer {
  const bytes = Buffer.alloc(attr.config3 ? SIZE_WITH_CONFIG3 : SIZE_WITHOUT_CONFIG3);
  // DataView is built in. Buffer's methods would have to be compiled first, which measurably slows a short `stat`.
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  view.setUint32(4, bytes.length, true);
  view.setUint32(FLAGS_OFFSET, ((attr.preciseIp ?? 0) & 3) << PRECISE_IP_BIT, true);
  for (const [field, value] of Object.entries(attr)) {
    if (!value) continue;
    if (field in FLAG_BITS) {
      const bit = FLAG_BITS[field as keyof typeof FLAG_BITS];
      const at = FLAGS_OFFSET + (bit >> 3);
      view.setUint8(at, view.getUint8(at) | (1 << (bit & 7)));
    } else if (field in WIDE_FIELDS) {
      if (BigInt.asUintN(64, value as bigint) !== value) throw new RangeError(`${field} does not fit in 64 bits`);
      view.setBigUint64(WIDE_FIELDS[field as keyof typeof WIDE_FIELDS], value, true);
    } else if (field in NARROW_FIELDS) {
      const [offset, size] = NARROW_FIELDS[field as keyof typeof NARROW_FIELDS];
      if (size === 4) view.setUint32(offset, value as number, true);
      else bytes.writeUIntLE((value as number) >>> 0, offset, size);
    }
  }
  return bytes;
}

/** Decodes an attr of any size. Fields that are zero, or that it is too old to have, are left out. */
export function decodeAttr(bytes: Uint8Array, littleEndian = true): EventAttr {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const fields: Record<string, number | bigint | boolean> = {};
  for (const [name, offset] of Object.entries(WIDE_FIELDS)) {
    const value = offset + 8 <= bytes.length && view.getBigUint64(offset, littleEndian);
    if (value) fields[name] = value;
  }
  for (const [name, [offset, size]] of Object.entries(NARROW_FIELDS)) {
    if (offset + size > bytes.length) continue;
    const value = size === 2 ? view.getUint16(offset, littleEndian) : view.getUint32(offset, littleEndian);
    if (value) fields[name] = name === 'clockid' ? value | 0 : value;
  }
  // A big-endian compiler fills each byte of a bit field from the top.
  const flag = (bit: number): number =>
    (view.getUint8(FLAGS_OFFSET + (bit >> 3)) >> (littleEndian ? bit & 7 : 7 - (bit & 7))) & 1;
  for (const [name, bit] of Object.entries(FLAG_BITS)) if (flag(bit)) fields[name] = true;
  const [first, second] = [flag(PRECISE_IP_BIT), flag(PRECISE_IP_BIT + 1)];
  if (first || second) fields.preciseIp = littleEndian ? first + 2 * second : 2 * first + second;
  return { type: view.getUint32(0, littleEndian), config: 0n, ...fields };
}
