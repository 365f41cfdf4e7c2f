// What a trace adds to a recording. Each note is an EVENT_TYPE record, which perf skips. Its config is MAGIC, whose last
// letter is the version, and its name is "KIND TASK INDEX TIME READ_AT TEXT". native/trace/path_reader.cc writes them too.
import { RECORD_HEADER_SIZE, RecordType } from '../perfdata/format';

/** 'pntrace1'. */
const MAGIC = 0x3165636172746e70n;
const PREFIX_SIZE = RECORD_HEADER_SIZE + 8;

export interface TraceNote {
  /**
   * 'path': argument `index` of the call that thread `task` entered at `time`. `readAt` is 0 if the kernel copied it.
   * 'fd': what descriptor `index` of process `task` was, between `time` and `readAt`.
   * 'tracing': every return up to `time` is in the recording, or counted as lost.
   * 'helpers': the calls and events that were recorded only to explain others. `index` is 1 if descriptors can be followed.
   */
  kind: string;
  task: number;
  index: number;
  time: number;
  readAt: number;
  text: string;
}

export function encodeTraceNote({ kind, task, index, time, readAt, text }: TraceNote): Buffer {
  const body = Buffer.from([kind, task, index, time, readAt, text].join(' '));
  const record = Buffer.alloc(PREFIX_SIZE + body.length + 8 - (body.length % 8));
  record.writeUInt32LE(RecordType.EVENT_TYPE, 0);
  record.writeUInt16LE(record.length, 6);
  record.writeBigUInt64LE(MAGIC, RECORD_HEADER_SIZE);
  body.copy(record, PREFIX_SIZE);
  return record;
}

/** Takes the fields of an EVENT_TYPE record. Undefined for one that is no such note. */
export function decodeTraceNote({ config, name }: { config: bigint; name: string }): TraceNote | undefined {
  const match = config === MAGIC && /^(\w+) (\d+) (\d+) (\d+) (\d+) (.*)$/s.exec(name);
  if (!match) return undefined;
  const [, kind = '', task, index, time, readAt, text = ''] = match;
  return { kind, task: Number(task), index: Number(index), time: Number(time), readAt: Number(readAt), text };
}
