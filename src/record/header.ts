// What a file says about the recording that it belongs to.
import { PerfError } from '../base/errors';
import { ringArea } from '../native/ring';
import type { BuildIdEntry, ClockData, Features } from '../perfdata/features/types';
import { COMPRESSION_ZSTD, CpuMode } from '../perfdata/format';
import type { WritableFeatures } from '../perfdata/write/features';
import { describeMachine } from '../perfdata/write/machine';
import { encodeTracingData, type TracepointName } from '../perfdata/write/tracing-data';
import { EventType, SampleType } from '../system/attr';
import { openTracefs, type Tracefs } from '../system/tracefs';
import { hasField, withoutStackCopy } from './attrs';
import type { OpenEvent } from './event-set';
import type { MappedBinary } from './extension';
import type { Plan } from './plan';

/** Room for one compressed chunk of native/ring/output.cc, and for the part of a record left from the one before. */
const LARGEST_EXPANSION = 128 * 1024;
const CLOCK_REALTIME = 0;

/** An event may have been renamed, or given by its number. */
function findTracepoint(tracefs: Tracefs, { spec, attr }: Pick<OpenEvent, 'spec' | 'attr'>): TracepointName {
  const [named = '', event = ''] = spec.name.split(/[:/]/);
  const matches = (system: string, name: string): boolean => tracefs.id(system, name) === Number(attr.config);
  if (matches(named, event)) return { system: named, name: event };
  for (const system of tracefs.systems()) {
    const name = tracefs.events(system).find((candidate) => matches(system, candidate));
    if (name) return { system, name };
  }
  throw new PerfError('ERR_EVENT_UNKNOWN', `tracefs has no format for ${spec.name}`);
}

export function tracingDataOf(events: readonly Pick<OpenEvent, 'spec' | 'attr'>[]): Buffer | undefined {
  const tracepoints = events.filter(({ attr }) => attr.type === EventType.tracepoint);
  if (tracepoints.length === 0) return undefined;
  const tracefs = openTracefs();
  const names = tracepoints.map((event) => findTracepoint(tracefs, event));
  return encodeTracingData(tracefs.root, names, ringArea().pageSize);
}

function groupsOf(events: readonly OpenEvent[]): Features['groups'] {
  const groups = events.flatMap(({ spec, group: { members, name = '{anon_group}' } }, leader) =>
    members.length > 1 && members[0] === spec ? [{ name, leader, size: members.length }] : [],
  );
  return groups.length > 0 ? groups : undefined;
}

function clockOf(clockId: number | undefined): { clockResolutionNs?: number; clockData?: ClockData } {
  const wall = ringArea().readClock(CLOCK_REALTIME);
  const clock = clockId === undefined ? undefined : ringArea().readClock(clockId);
  if (clockId === undefined || !wall || !clock) return {};
  return {
    clockResolutionNs: Number(clock.resolutionNs),
    clockData: { clockId, wallClockNs: wall.nowNs, clockNs: clock.nowNs },
  };
}

/** The features that are known before the first sample. */
export function describeRecording(events: readonly OpenEvent[], { clockid, compression }: Plan): WritableFeatures {
  return {
    ...describeMachine(),
    ...clockOf(clockid),
    commandLine: process.argv.length > 1 ? process.argv.slice(1) : process.argv,
    eventDescriptions: events.map(({ name, attr, ids, stackCopy }) => ({
      name,
      attr: stackCopy === 'unwound' || stackCopy === 'borrowed' ? withoutStackCopy(attr) : attr,
      ids: [...ids],
    })),
    groups: groupsOf(events),
    tracingData: tracingDataOf(events),
    branchStack: events.some(({ attr }) => hasField(attr, SampleType.branchStack)) || undefined,
    compressed:
      compression === 0
        ? undefined
        : { version: 0, type: COMPRESSION_ZSTD, level: compression, ratio: 1, mmapLength: LARGEST_EXPANSION },
  };
}

export function buildIdEntry({ buildId, path, kernel }: MappedBinary): BuildIdEntry {
  return { buildId, path, pid: -1, cpuMode: kernel ? CpuMode.kernel : CpuMode.user };
}

/** The offset of the time in a sample, or 0 unless every sample has it there. */
export function sampleTimeOffset(events: readonly OpenEvent[]): number {
  if (!events.every(({ attr }) => hasField(attr, SampleType.time))) return 0;
  // After the header come the identifier, if any, the instruction pointer and the thread.
  return events.some(({ attr }) => hasField(attr, SampleType.identifier)) ? 32 : 24;
}
