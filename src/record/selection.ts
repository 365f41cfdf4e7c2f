// Which events a recording opens.
import { invalidArgument } from '../base/errors';
import { warningsAbout } from '../events/grouping';
import { parseEvents } from '../events/parse';
import { type EventGroup, type EventSelector, type EventSpec, isTracing } from '../events/spec';
import { OFF_CPU_EVENT } from '../perfdata/off-cpu';
import { EventType } from '../system/attr';
import { copiesStack } from './attrs';
import type { Plan, Warn } from './plan';
import type { SampledTasks } from './target';

export interface SelectedGroup extends EventGroup {
  cgroup?: string;
  /** It takes no samples and only reports tasks and mappings. */
  tracker?: boolean;
}

function checkRecordable({ key, tool, bpfCounter, terms }: EventSpec, { options }: Plan): void {
  if (tool) throw invalidArgument(`${key} is measured by \`stat\`, and cannot be sampled`);
  if (bpfCounter) throw invalidArgument(`${key}: the b modifier is for counting`);
  if (terms.auxOutput ?? terms.auxSampleSize) throw invalidArgument(`${key}: AUX area tracing is not supported`);
  if (terms.overwrite !== undefined && terms.overwrite !== Boolean(options.overwrite)) {
    throw invalidArgument(`${key}: one event cannot choose to overwrite`, '--overwrite applies to all of them.');
  }
}

/** A precise sample has the registers of one moment and the stack of a later one, from which unwinding goes astray. */
function choosePrecision(spec: EventSpec, isDefault: boolean, plan: Plan, warn: Warn): void {
  const isAsked = spec.preciseMax === true || Boolean(spec.attr.preciseIp);
  if (isDefault && !copiesStack(spec, plan)) {
    spec.preciseMax = true;
    // AMD's precise sampling cannot leave guests out.
    spec.attr.excludeGuest = false;
  }
  if (!isAsked || spec.attr.type === EventType.software || isTracing(spec) || !copiesStack(spec, plan)) return;
  warn(
    `${spec.key} is precise, so its registers may not match its copy of the stack, and some stacks will be wrong. Drop the p or P, or use --call-graph fp.`,
  );
}

/** Cgroups are given to the events in order, as with perf's -G. A single cgroup applies to all events. */
function assignCgroups(groups: SelectedGroup[], cgroups: readonly string[]): void {
  const origins = [...new Set(groups.flatMap(({ members }) => members.map(({ origin }) => origin)))];
  if (cgroups.length > origins.length) {
    throw invalidArgument(`${cgroups.length} cgroups need as many events`, 'Repeat the event for each cgroup.');
  }
  for (const group of groups) {
    const names = new Set(group.members.map(({ origin }) => cgroups[cgroups.length > 1 ? origins.indexOf(origin) : 0]));
    if (names.size > 1) throw invalidArgument('the events of a group must be in the same cgroup');
    group.cgroup = [...names].find(Boolean);
  }
}

/** Mappings must be seen on every CPU and at all times, also where and when nothing is sampled. */
function needsTracker(
  [first, ...others]: readonly EventGroup[],
  { spans, options }: Plan,
  target: SampledTasks,
): boolean {
  const leader = first?.members[0];
  const staysBehind =
    leader?.terms.inherit === false || (first?.members.some((spec) => spec.sampleRead) && others.length > 0);
  const limited = leader?.cpus !== undefined || leader?.attr.pinned === true || staysBehind === true;
  return limited || target.kind === 'cpus' || (options.cpus ?? spans ?? options.control) !== undefined;
}

export function selectEvents(
  selectors: readonly EventSelector[],
  plan: Plan,
  target: SampledTasks,
  warn: Warn,
): SelectedGroup[] {
  const groups: SelectedGroup[] = parseEvents(selectors);
  if (groups.length === 0) throw invalidArgument('there is no event to record');
  for (const warning of warningsAbout(groups)) warn(warning);
  for (const group of groups) {
    for (const spec of group.members) {
      plan.tracer?.prepare(spec);
      checkRecordable(spec, plan);
      choosePrecision(spec, !plan.options.events && selectors[0] === 'cycles', plan, warn);
      if (plan.options.privilege) spec.explicitPrivilege = true;
    }
  }
  const { cgroups, offCpu, privilege } = plan.options;
  if (cgroups) assignCgroups(groups, cgroups);
  if (offCpu) {
    // A switch happens in the kernel, so an event that leaves the kernel out would see none.
    if (privilege === 'user') throw invalidArgument('off-CPU time cannot be recorded with the kernel left out');
    for (const group of parseEvents([`context-switches/period=1,name=${OFF_CPU_EVENT}/`])) {
      const members = group.members.map((spec) => ({ ...spec, explicitPrivilege: true }));
      groups.push({ ...group, members, cgroup: groups[0]?.cgroup });
    }
  }
  if (needsTracker(groups, plan, target)) {
    groups.push(...parseEvents(['dummy:u']).map((group) => ({ ...group, tracker: true })));
  }
  return groups;
}
