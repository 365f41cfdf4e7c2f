// Opens the events of a `stat` on its target.
import type { Place } from '../../events/open';
import type { EventGroup, EventSpec } from '../../events/spec';
import { EventType, SampleType } from '../../system/attr';
import { readKernelFile } from '../../system/files';
import { allProcesses, isProcessRunning, isThreadRunning, noSuchTask, threadsOf } from '../../system/threads';
import { type Attachment, attachToThreads } from '../counters/attach';
import { CounterSet } from '../counters/counter-set';
import { cpuPlacer } from './cpu-places';
import type { StatPlan } from './plan';

/** If the target is a command, its events enable themselves at exec. All others wait for `enable`. */
export function openOnTarget(plan: StatPlan, workloadPid = 0): Attachment {
  const { target } = plan;
  if (target.kind === 'cpus') return { set: openOnCpus(plan, target.cpus) };
  const onThreads = (threads: readonly number[]): CounterSet => {
    const places = threads.map((pid) => ({ pid, cpu: -1 }));
    const onEveryCpu = cpuPlacer();
    return open(plan, (spec) => (spec.uncore ? onEveryCpu(spec) : places));
  };
  if (!('ids' in target))
    return { set: onThreads(target.kind === 'command' ? [workloadPid] : allProcesses().flatMap(threadsOf)) };

  const isProcess = target.kind === 'processes';
  const gone = target.ids.find((id) => !(isProcess ? isProcessRunning(id) : isThreadRunning(id)));
  if (gone !== undefined) throw noSuchTask(isProcess ? 'process' : 'thread', gone);
  return isProcess ? attachToThreads(() => target.ids.flatMap(threadsOf), onThreads) : { set: onThreads(target.ids) };
}

/** The name that each counted thread has now. */
export function threadNames({ events }: CounterSet): Map<number, string> {
  const tids = new Set(events.flatMap(({ cells }) => cells.map(({ pid }) => pid)).filter((tid) => tid > 0));
  return new Map([...tids].map((tid) => [tid, readKernelFile(`/proc/${tid}/comm`) ?? '']));
}

/** Whether the events are to be off at first, even once the command runs. */
export function startsLate({ delayMs, controlled }: StatPlan): boolean {
  return delayMs !== undefined || controlled === 'off';
}

function openOnCpus(plan: StatPlan, cpus: readonly number[]): CounterSet {
  const cpuPlaces = cpuPlacer(cpus);
  const folders = plan.cgroups?.openFolders();
  try {
    return open(plan, (spec) => {
      const places = cpuPlaces(spec);
      const cgroupFd = spec.cgroup === undefined ? undefined : folders?.get(spec.cgroup)?.fd;
      return typeof places === 'string' ? places : places.map((place) => ({ ...place, cgroupFd }));
    });
  } finally {
    for (const folder of folders?.values() ?? []) folder.close();
  }
}

/** The most events to join in one group. The kernel's limit on a group read is far higher. */
const MOST_JOINED = 64;

/** Software events never compete for a counter, so being in one group costs them nothing. */
function joinSoftwareEvents(groups: readonly EventGroup[]): EventGroup[] {
  const isFree = ({ attr, tool, cgroup, pmu, bpfCounter }: EventSpec): boolean =>
    attr.type === EventType.software && !attr.pinned && !attr.exclusive && !(tool ?? cgroup ?? pmu ?? bpfCounter);
  const joined = groups.filter(({ braced, members }) => !braced && members.every(isFree)).slice(0, MOST_JOINED);
  const members = joined.flatMap((group) => group.members);
  return [{ members, braced: false, weak: true }, ...groups.filter((group) => !joined.includes(group))];
}

function open(plan: StatPlan, placesFor: (spec: EventSpec) => readonly Place[] | string): CounterSet {
  const mustStayOff = startsLate(plan) || (plan.controlled !== undefined && plan.target.kind !== 'command');
  // Each read of another CPU's counters interrupts that CPU, which is most of what an interval costs.
  const readGroups = plan.target.kind === 'cpus' && plan.intervalMs !== undefined && !plan.controlled;
  return new CounterSet(readGroups ? joinSoftwareEvents(plan.groups) : plan.groups, {
    placesFor,
    readGroups,
    awaitsExec: plan.target.kind === 'command',
    openIndirectly: (event, places) => plan.bpf?.(event, places, !mustStayOff),
    attrFor: ({ terms, attr }) => ({
      inherit: terms.inherit ?? plan.inherit,
      // Where there is no exec to wait for, this still makes the arm64 driver check that a group fits.
      enableOnExec: !mustStayOff,
      sampleType: BigInt(SampleType.identifier),
      // A breakpoint with no period never fires on some CPUs.
      samplePeriod: attr.type === EventType.breakpoint ? 1n : 0n,
    }),
  });
}
