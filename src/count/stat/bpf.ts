// Decides which events of a `stat` are counted through BPF.
import { invalidArgument, PerfError } from '../../base/errors';
import type { EventGroup, EventSpec } from '../../events/spec';
import { sysfsPath } from '../../system/files';
import { idList } from '../../system/threads';
import { BpfCounter } from '../bpf/bpf-counter';
import type { CountedEvent } from '../counters/counted-event';
import type { Place } from '../../events/open';
import type { IndirectCounter } from '../counters/counter-set';
import type { PlanOptions } from './options';

/** Opens an event in these places, or gives undefined for one that is counted as usual. */
export type BpfPlan = (event: CountedEvent, places: readonly Place[], startsOn: boolean) => IndirectCounter | undefined;

/** The part of a StatPlan that this file uses. */
interface Plan {
  target: { kind: string };
  groups: EventGroup[];
  inherit: boolean;
  bpf?: BpfPlan;
}

function obstacle({ cgroup, uprobe, uncore, hybrid }: EventSpec, { members, weak }: EventGroup): string | undefined {
  if (members.length > 1 && !weak) return 'in a group';
  if (cgroup !== undefined) return 'for a cgroup';
  if (uprobe) return 'as a uprobe that `probe` has not defined';
  return uncore || hybrid ? 'on a PMU that only some CPUs have' : undefined;
}

export function planBpf(plan: Plan, { bpfCounters, bpfAttrMap, bpfPrograms }: PlanOptions): void {
  const programIds = bpfPrograms === undefined ? undefined : idList('bpfPrograms', bpfPrograms);
  if (programIds && plan.target.kind !== 'cpus')
    throw invalidArgument('BPF programs are counted on whole CPUs, and not for processes or threads');
  const attrMap = bpfAttrMap ?? sysfsPath('fs/bpf/perf_node_attr_map');
  if (attrMap === '' || attrMap.includes('\0')) throw invalidArgument('the map of shared counters needs a path');

  const isNamed = ({ key, name }: EventSpec): boolean =>
    typeof bpfCounters === 'object' && (bpfCounters.includes(key) || bpfCounters.includes(name));
  const usesBpf = (spec: EventSpec): boolean =>
    !spec.tool && (programIds !== undefined || bpfCounters === true || spec.bpfCounter === true || isNamed(spec));
  plan.groups = plan.groups.flatMap((group) => {
    const chosen = group.members.filter(usesBpf);
    for (const spec of chosen) {
      const where = obstacle(spec, group);
      if (where) throw new PerfError('ERR_UNSUPPORTED_OPTION', `${spec.key} cannot be counted through BPF ${where}`);
    }
    if (chosen.length === 0) return group;
    return group.members.map((spec) => ({ ...group, members: [{ ...spec, bpfCounter: usesBpf(spec) }] }));
  });

  const awaitsExec = plan.target.kind === 'command';
  plan.bpf = (event, places, startsOn) => {
    if (!event.spec.bpfCounter) return undefined;
    const inherit = event.spec.terms.inherit ?? plan.inherit;
    const counter = new BpfCounter(event, { places, programIds, attrMap, awaitsExec, inherit });
    if (awaitsExec && startsOn) counter.startOn();
    return counter;
  };
}
