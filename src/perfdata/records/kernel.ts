import type { ByteReader } from '../byte-reader';
import type { RecordedEvent } from '../event-table';
import { buildIdText, MAX_BUILD_ID_SIZE } from '../features/build-ids';
import { Misc, RECORD_NAMES } from '../format';
import { readCounterValues } from './sample';
import type { KernelFields, KernelRecord, SampleId } from './types';

type Decoders = {
  [Name in keyof KernelFields]: (body: ByteReader, misc: number, event?: RecordedEvent) => KernelFields[Name];
};

const task = (body: ByteReader) => ({ pid: body.i32('pid'), tid: body.i32('tid') });

const range = (body: ByteReader) => ({
  pid: body.i32('pid'),
  tid: body.i32('tid'),
  start: body.u64('start'),
  length: body.u64('length'),
  offset: body.u64('file offset'),
});

const taskChange = (body: ByteReader) => ({
  pid: body.i32('pid'),
  parentPid: body.i32('parent pid'),
  tid: body.i32('tid'),
  parentTid: body.i32('parent tid'),
  time: body.u64('time'),
});

const throttle = (body: ByteReader) => ({
  time: body.u64('time'),
  id: body.u64('id'),
  streamId: body.u64('stream id'),
});

const direction = (misc: number) => ({
  out: (misc & Misc.switchOut) !== 0,
  preempted: (misc & Misc.switchOutPreempt) !== 0,
});

function fileIdentity(body: ByteReader, misc: number): Partial<KernelFields['MMAP2']> {
  if (misc & Misc.mmapBuildId) {
    const at = body.position;
    const size = body.u8('build id size');
    body.take(3, 'padding');
    return { buildId: buildIdText(body, body.slice(MAX_BUILD_ID_SIZE, 'build id'), size, at) };
  }
  return {
    major: body.u32('major'),
    minor: body.u32('minor'),
    inode: body.u64('inode'),
    inodeGeneration: body.u64('inode generation'),
  };
}

const DECODERS: Decoders = {
  MMAP: (body) => Object.assign(range(body), { path: body.terminatedText('path') }),
  MMAP2: (body, misc) =>
    Object.assign(range(body), fileIdentity(body, misc), {
      prot: body.u32('protection'),
      flags: body.u32('flags'),
      path: body.terminatedText('path'),
    }),
  LOST: (body) => ({ id: body.u64('id'), lost: body.u64('lost count') }),
  LOST_SAMPLES: (body) => ({ lost: body.u64('lost count') }),
  COMM: (body, misc) => ({ ...task(body), comm: body.terminatedText('name'), exec: (misc & Misc.commExec) !== 0 }),
  FORK: taskChange,
  EXIT: taskChange,
  THROTTLE: throttle,
  UNTHROTTLE: throttle,
  READ: (body, _, event) => ({ ...task(body), ...(event ? readCounterValues(body, event.layout) : { values: [] }) }),
  AUX: (body) => ({ offset: body.u64('offset'), size: body.u64('size'), flags: body.u64('flags') }),
  ITRACE_START: task,
  SWITCH: (_, misc) => direction(misc),
  SWITCH_CPU_WIDE: (body, misc) => ({ otherPid: body.i32('pid'), otherTid: body.i32('tid'), ...direction(misc) }),
  NAMESPACES: (body) => ({
    ...task(body),
    namespaces: body.list('namespace count', 8, 16, () => ({ device: body.u64('device'), inode: body.u64('inode') })),
  }),
  KSYMBOL: (body) => ({
    address: body.u64('address'),
    length: body.u32('length'),
    kind: body.u16('kind'),
    unregistered: (body.u16('flags') & 1) !== 0,
    name: body.terminatedText('name'),
  }),
  BPF_EVENT: (body) => ({
    kind: body.u16('kind'),
    flags: body.u16('flags'),
    id: body.u32('id'),
    tag: body.slice(8, 'tag').toString('hex'),
  }),
  CGROUP: (body) => ({ id: body.u64('id'), path: body.terminatedText('path') }),
  TEXT_POKE: (body) => {
    const address = body.u64('address');
    const [oldSize, newSize] = [body.u16('old size'), body.u16('new size')];
    return { address, oldBytes: body.copy(oldSize, 'old bytes'), newBytes: body.copy(newSize, 'new bytes') };
  },
  AUX_OUTPUT_HW_ID: (body) => ({ hardwareId: body.u64('hardware id') }),
  CALLCHAIN_DEFERRED: (body) => ({
    cookie: body.u64('cookie'),
    callchain: body.list('callchain length', 8, 8, () => body.u64('callchain')),
  }),
};

/** The trailer is found from the end. Some recorders leave it off the records that they make up. */
function readSampleId(body: ByteReader, { index, layout: { trailer } }: RecordedEvent): SampleId | undefined {
  if (trailer.size === 0 || trailer.size > body.remaining) return undefined;
  body.position = body.end - trailer.size;
  const sampleId: SampleId = { event: index };
  if (trailer.tid >= 0) Object.assign(sampleId, task(body));
  if (trailer.time >= 0) sampleId.time = body.u64('time');
  if (trailer.id >= 0) sampleId.id = body.u64('id');
  if (trailer.streamId >= 0) sampleId.streamId = body.u64('stream id');
  if (trailer.cpu >= 0) {
    sampleId.cpu = body.i32('cpu');
    body.take(4, 'padding');
  }
  if (trailer.identifier >= 0) sampleId.id = body.u64('id');
  return sampleId;
}

/** Undefined, with nothing read, for a type that is not known. */
export function decodeKernelRecord(
  type: number,
  misc: number,
  body: ByteReader,
  event: RecordedEvent | undefined,
): KernelRecord | undefined {
  const name = RECORD_NAMES.get(type);
  if (name === undefined || !(name in DECODERS)) return undefined;
  const record = { type: name, misc, ...DECODERS[name as keyof Decoders](body, misc, event) } as KernelRecord;
  const sampleId = event && readSampleId(body, event);
  if (sampleId) record.sampleId = sampleId;
  return record;
}
