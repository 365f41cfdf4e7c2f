import { groupBy } from '../../base/group-by';
import { type EventSpec, isTracing } from '../../events/spec';
import { type EventAttr, EventType } from '../../system/attr';
import type { Cell } from './snapshot';

/** One event on one PMU, as it was opened. */
export interface CountedEvent {
  spec: EventSpec;
  /** The attr that was really opened, after any fallback. */
  attr: EventAttr;
  fellBackToUser: boolean;
  /** Its whole group is software events, so it is never multiplexed. */
  needsNoPmu?: boolean;
  /** One per place. */
  cells: Cell[];
  /** Set if the event could not be counted, with the reason. */
  problem?: { status: 'not-counted' | 'not-supported'; reason: string };
}

const Software = { cpuClock: 0n, taskClock: 1n, contextSwitches: 3n, migrations: 4n, cgroupSwitches: 11n };

/** Whether it is cpu-clock or task-clock. These count kernel time too, even with `excludeKernel`. */
export function isClock({ type, config }: EventAttr): boolean {
  return type === EventType.software && (config === Software.cpuClock || config === Software.taskClock);
}

/** Counted by the kernel itself, on no PMU. */
export function isSoftware(spec: EventSpec): boolean {
  return spec.attr.type === EventType.software || isTracing(spec);
}

/** With the kernel left out, such an event counts 0 however often it happens. */
export function happensInKernelOnly({ attr: { type, config }, name }: EventSpec): boolean {
  // System calls and uprobes report the user's registers.
  if (type === EventType.tracepoint) return !/^(syscalls|uprobes|probe_\w+|sdt_\w+):/.test(name);
  return (
    type === EventType.software &&
    (config === Software.contextSwitches || config === Software.migrations || config === Software.cgroupSwitches)
  );
}

/** The events that add up to each result, in the order written. */
export function byOrigin(events: readonly CountedEvent[]): [CountedEvent, ...CountedEvent[]][] {
  return [...groupBy(events, ({ spec }) => spec.origin).values()];
}
