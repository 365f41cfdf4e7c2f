// Opens events on the calling thread or process, arranged so that reading them is cheap.
import { PerfError } from '../../base/errors';
import type { EventGroup, EventSpec } from '../../events/spec';
import { type EventAttr, EventType } from '../../system/attr';
import { readKernelNumber } from '../../system/files';
import { kernelKnows } from '../../system/permissions';
import { threadsOf } from '../../system/threads';
import { hasSeveralKindsOfCore } from '../../system/topology';
import { type Attachment, attachToThreads } from './attach';
import { isSoftware } from './counted-event';
import { CounterSet, type Placement } from './counter-set';

/** Every PMU has at least this many free counters. A larger group might never be scheduled. */
const SAFE_HARDWARE_GROUP = 3;
/** The arm64 driver's `rdpmc` format bit. */
const ARM_USER_ACCESS = 2n;

function isOnCorePmu({ attr: { type }, pmu, hybrid }: EventSpec): boolean {
  const isGeneric = type === EventType.hardware || type === EventType.cache || type === EventType.raw;
  return isGeneric || hybrid === true || /^(cpu$|armv\d)/.test(pmu ?? '');
}

/** Groups the caller's ungrouped events so that one read gets them all, unless that could cost them time on the PMU. */
function joinForReading(groups: readonly EventGroup[]): EventGroup[] {
  const result: EventGroup[] = [];
  const joinable = new Map<string, EventGroup[]>();
  for (const group of groups) {
    const [spec] = group.members;
    // A uprobe stays alone, because in a group its breakpoint would have to be inserted in every process.
    const isFree = spec && !group.braced && !spec.uprobe && !spec.attr.pinned && !spec.attr.exclusive;
    if (!isFree || !(isSoftware(spec) || isOnCorePmu(spec))) {
      result.push(group);
      continue;
    }
    const home = isSoftware(spec) ? 'software' : spec.hybrid ? String(spec.pmu) : 'core';
    joinable.set(home, [...(joinable.get(home) ?? []), group]);
  }
  for (const [home, singles] of joinable) {
    if (home !== 'software' && singles.length > SAFE_HARDWARE_GROUP) result.push(...singles);
    else result.push({ members: singles.flatMap(({ members }) => members), braced: false, weak: true });
  }
  return result;
}

function placesOn(threads: readonly number[]): Placement['placesFor'] {
  const places = threads.map((pid) => ({ pid, cpu: -1 }));
  return ({ uncore }) =>
    uncore ? "its PMU counts a whole package, never a process. Use stat({ cpus: 'all' })." : places;
}

/** The arm64 driver checks that a group fits only if its leader is enabled or has enableOnExec. */
const CHECK_FIT: Partial<EventAttr> = { enableOnExec: true };

export function openOnThisThread(groups: readonly EventGroup[], mayReadInUserSpace = true): Attachment {
  const mustAsk = process.arch === 'arm64';
  // On a hybrid CPU, a thread that migrates during a user-space read could read a missing counter, and fault.
  const isSafe =
    mayReadInUserSpace && groups.some(({ members }) => members.some(isOnCorePmu)) && !hasSeveralKindsOfCore();
  const isAllowed = isSafe && (!mustAsk || readKernelNumber('/proc/sys/kernel/perf_user_access') === 1);
  const set = new CounterSet(joinForReading(groups), {
    placesFor: placesOn([0]),
    attrFor: (spec) =>
      mustAsk && isAllowed && isOnCorePmu(spec)
        ? { ...CHECK_FIT, config1: (spec.attr.config1 ?? 0n) | ARM_USER_ACCESS }
        : CHECK_FIT,
    readGroups: true,
    inUserSpace: (members) => isAllowed && members.every(isOnCorePmu),
    clocks: 'thread',
  });
  return { set };
}

let canLeaveOutChildren: boolean | undefined;

export function openOnThisProcess(groups: readonly EventGroup[]): Attachment {
  canLeaveOutChildren ??= kernelKnows({ inherit: true, inheritThread: true });
  const attr = { ...CHECK_FIT, inherit: true, inheritThread: canLeaveOutChildren };
  const joined = joinForReading(groups);
  const attachment = attachToThreads(ownThreads, (threads, isLastAttempt) => {
    // On the last attempt a new thread may inherit half a group, and the kernel then refuses to read it as a group.
    const readGroups = !isLastAttempt;
    return new CounterSet(joined, { placesFor: placesOn(threads), attrFor: () => attr, readGroups, clocks: 'process' });
  });
  if (!canLeaveOutChildren) attachment.warning ??= 'child processes are counted too: leaving them out needs Linux 5.13';
  return attachment;
}

function ownThreads(): number[] {
  const threads = threadsOf('self');
  if (threads.length > 0) return threads;
  throw new PerfError('ERR_NO_SYSTEM_INFO', 'cannot list the threads in /proc/self/task', {
    hint: "Mount /proc, leave a descriptor free, or use scope: 'thread'.",
  });
}
