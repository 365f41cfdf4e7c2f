import { groupBy } from '../../base/group-by';
import { type EventSpec, isTracing } from '../../events/spec';
import { type EventAttr, EventType } from '../../system/attr';
import type { Cell } from './snapshot';

/** One event on one PMU, as it was opened. */
export interface CountedEvent {
  spec: EventSpec;
  /** After any fall-back. */
  attr: EventAttr;
  fellBackToUser: boolean;
  /** Neither it nor any event of its group waits for a hardware counter. */
  needsNoPmu?: boolean;
  /** One per place. */
  cells: Cell[];
  /** Why it has no cells. */
  problem?: { status: 'not-counted' | 'not-supported'; reason: string };
}

const Software = { cpuClock: 0n, taskClock: 1n, contextSwitches: 3n, migrations: 4n, cgroupSwitches: 11n };

/** The clocks run in the kernel too, whatever the attr says. */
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
