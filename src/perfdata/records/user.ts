import { readAttr } from '../attr';
import type { ByteReader } from '../byte-reader';
import { readIds } from '../event-table';
import { readBuildId } from '../features/build-ids';
import { CpuMapKind, EventUpdateKind, FEATURE_BITS, RECORD_NAMES } from '../format';
import type { UserFields, UserRecord } from './types';

type Decoders = { [Name in keyof UserFields]: (body: ByteReader, misc: number) => UserFields[Name] };

const ANY_CPU = 0xffff;
/** The most that the kernel can be built for. A range of 4 bytes could otherwise stand for 65,536 numbers. */
const MAX_CPUS = 8192;

/** A 32-bit number that perf widened, so that -1 has two forms. */
function widenedInt(body: ByteReader, field: string): number {
  const at = body.position;
  const value = BigInt.asIntN(64, body.u64(field));
  if (value >= -1n && value < 2n ** 32n) return Number(value) | 0;
  throw body.fault(field, at, `is ${value}, but it must fit in 32 bits`);
}

function readCpuMask(body: ByteReader): number[] {
  const wordCount = body.u16('word count');
  const wordSize = body.u16('word size');
  if (wordSize !== 4 && wordSize !== 8) {
    throw body.fault('word size', body.position - 2, `is ${wordSize}, but it must be 4 or 8`);
  }
  if (wordSize === 8) body.take(4, 'padding');
  const mask = body.slice(wordCount * wordSize, 'CPU mask');
  const swap = body.littleEndian ? 0 : wordSize - 1;
  const cpus: number[] = [];
  for (let cpu = 0; cpu < mask.length * 8; cpu++)
    if ((mask.readUInt8((cpu >> 3) ^ swap) >> (cpu & 7)) & 1) cpus.push(cpu);
  return cpus;
}

function readCpuRange(body: ByteReader): number[] {
  const cpus = body.u8('any CPU') ? [-1] : [];
  body.take(1, 'padding');
  const [first, last] = [body.u16('first CPU'), body.u16('last CPU')];
  if (first === ANY_CPU) return [-1];
  if (last >= MAX_CPUS) throw body.fault('last CPU', body.position - 2, `is ${last}, but it must be below ${MAX_CPUS}`);
  for (let cpu = first; cpu <= last; cpu++) cpus.push(cpu);
  return cpus;
}

function readCpus(body: ByteReader): number[] {
  const kind = body.u16('CPU map kind');
  if (kind === CpuMapKind.mask) return readCpuMask(body);
  if (kind === CpuMapKind.range) return readCpuRange(body);
  if (kind !== CpuMapKind.list) {
    throw body.fault('CPU map kind', body.position - 2, `is ${kind}, but only 0, 1 and 2 are known`);
  }
  return body.list('CPU count', 2, 2, () => body.u16('CPU')).map((cpu) => (cpu === ANY_CPU ? -1 : cpu));
}

export function readEventUpdate(body: ByteReader): UserFields['EVENT_UPDATE'] {
  const kind = body.number64('kind');
  const id = body.u64('id');
  if (kind === EventUpdateKind.unit) return { id, unit: body.text(body.remaining, 'unit') };
  if (kind === EventUpdateKind.name) return { id, name: body.text(body.remaining, 'name') };
  if (kind === EventUpdateKind.scale) return { id, scale: body.f64('scale') };
  return kind === EventUpdateKind.cpus ? { id, cpus: readCpus(body) } : { id };
}

function readStatConfig(body: ByteReader): UserFields['STAT_CONFIG'] {
  const config: UserFields['STAT_CONFIG'] = {};
  for (let left = body.count('term count', 8, 16); left > 0; left--) {
    const tag = body.u64('term');
    if (tag === 0n) config.aggregationMode = body.number64('aggregation mode');
    else if (tag === 1n) config.intervalMs = body.number64('interval');
    else if (tag === 2n) config.scale = body.u64('scale') !== 0n;
    else if (tag === 3n) config.aggregationLevel = body.number64('aggregation level');
    else body.take(8, 'value');
  }
  return config;
}

function readAuxtraceError(body: ByteReader): UserFields['AUXTRACE_ERROR'] {
  const origin = {
    kind: body.u32('kind'),
    code: body.u32('code'),
    cpu: body.i32('cpu'),
    pid: body.i32('pid'),
    tid: body.i32('tid'),
  };
  const hasTime = body.u32('format') > 0;
  const when = { ip: body.u64('ip'), ...(hasTime && { time: body.u64('time') }) };
  return { ...origin, ...when, message: body.text(body.remaining, 'message') };
}

function readTimeConversion(body: ByteReader): UserFields['TIME_CONV'] {
  const original = { shift: body.u64('shift'), multiplier: body.u64('multiplier'), zero: body.u64('zero') };
  if (body.remaining === 0) return original;
  return {
    ...original,
    cycles: body.u64('cycles'),
    mask: body.u64('mask'),
    hasZero: body.u8('zero flag') !== 0,
    isShort: body.u8('short flag') !== 0,
  };
}

const nothing = (): object => ({});

const DECODERS: Decoders = {
  ATTR: (body) => ({ attr: readAttr(body).attr, ids: readIds(body) }),
  EVENT_TYPE: (body) => ({ config: body.u64('config'), name: body.text(body.remaining, 'name') }),
  TRACING_DATA: (body) => ({ payloadSize: body.u32('payload size') }),
  BUILD_ID: (body, misc) => readBuildId(misc, body),
  FINISHED_ROUND: nothing,
  FINISHED_INIT: nothing,
  ID_INDEX: (body) => ({
    entries: body.list('entry count', 8, 32, () => ({
      id: body.u64('id'),
      index: widenedInt(body, 'index'),
      cpu: widenedInt(body, 'cpu'),
      tid: widenedInt(body, 'tid'),
    })),
  }),
  AUXTRACE_INFO: (body) => {
    const kind = body.u32('kind');
    body.take(4, 'padding');
    return { kind, data: body.copy(body.remaining, 'data') };
  },
  AUXTRACE: (body) => ({
    payloadSize: body.number64('payload size'),
    offset: body.u64('offset'),
    reference: body.u64('reference'),
    index: body.u32('index'),
    tid: body.i32('tid'),
    cpu: body.i32('cpu'),
  }),
  AUXTRACE_ERROR: readAuxtraceError,
  THREAD_MAP: (body) => ({
    threads: body.list('thread count', 8, 24, () => ({ tid: widenedInt(body, 'tid'), comm: body.text(16, 'name') })),
  }),
  CPU_MAP: (body) => ({ cpus: readCpus(body) }),
  STAT_CONFIG: readStatConfig,
  STAT: (body) => ({
    id: body.u64('id'),
    cpuIndex: body.u32('cpu'),
    threadIndex: body.u32('thread'),
    value: body.u64('value'),
    timeEnabled: body.u64('time enabled'),
    timeRunning: body.u64('time running'),
  }),
  STAT_ROUND: (body) => ({ final: body.u64('kind') === 1n, time: body.u64('time') }),
  EVENT_UPDATE: readEventUpdate,
  TIME_CONV: readTimeConversion,
  FEATURE: (body) => ({
    featureId: body.number64('feature id', FEATURE_BITS),
    data: body.copy(body.remaining, 'data'),
  }),
  COMPRESSED: nothing,
  COMPRESSED2: nothing,
  BPF_METADATA: (body) => ({
    program: body.text(512, 'program name'),
    entries: body.list('entry count', 8, 320, () => ({ key: body.text(64, 'key'), value: body.text(256, 'value') })),
  }),
};

/** Undefined, with nothing read, for a type that is not known. */
export function decodeUserRecord(type: number, misc: number, body: ByteReader): UserRecord | undefined {
  const name = RECORD_NAMES.get(type);
  if (name === undefined || !(name in DECODERS)) return undefined;
  return { type: name, misc, ...DECODERS[name as keyof Decoders](body, misc) } as UserRecord;
}
