// Gives the events of a `stat` their cgroups.
import { join } from 'node:path';
import { invalidArgument, PerfError } from '../../base/errors';
import type { EventGroup } from '../../events/spec';
import { listCgroups, type OpenCgroup, openCgroup } from '../../system/cgroups';
import type { ChosenEvents } from './events';
import type { CgroupList, PlanOptions } from './options';
import type { Layout } from '../counters/rows';

export interface CgroupPlan {
  /** The cgroups that are not inside any of the others, so that their counts can be summed. */
  outermost: readonly string[];
  openFolders(): Map<string, OpenCgroup>;
}

/** The part of a StatPlan that this file uses. */
interface Plan {
  target: { kind: string };
  groups: EventGroup[];
  layout: Layout;
  cgroups?: CgroupPlan;
}

const PATTERN_MARK = /[{}[\]()|*+?^$]/;
const POSIX_CLASSES: Partial<Record<string, string>> = {
  alnum: 'a-zA-Z0-9',
  alpha: 'a-zA-Z',
  digit: '0-9',
  lower: 'a-z',
  upper: 'A-Z',
  xdigit: '0-9a-fA-F',
};

function compile(pattern: string): RegExp {
  try {
    return new RegExp(pattern.replace(/\[:(\w+):]/g, (whole, name: string) => POSIX_CLASSES[name] ?? whole));
  } catch (error) {
    throw invalidArgument(`'${pattern}' is not a pattern for cgroups`, (error as Error).message);
  }
}

/** A pattern may match any part of a path, which has no leading slash unless it is the root's. */
function matchingCgroups(wanted: readonly string[]): string[] {
  if (wanted.length === 0 || !wanted.every((name) => typeof name === 'string')) {
    throw invalidArgument('cgroups must be an array of one or more names');
  }
  let existing: string[] | undefined;
  const names = wanted.flatMap((name) => {
    if (!PATTERN_MARK.test(name)) return name || '/';
    const pattern = compile(name);
    existing ??= listCgroups()
      .map((cgroup) => cgroup.name.slice(1) || '/')
      .sort();
    const matches = existing.filter((candidate) => pattern.test(candidate));
    if (matches.length > 0) return matches;
    throw new PerfError('ERR_NO_CGROUP', `no cgroup matches '${name}'`, { hint: 'Paths have no leading slash here.' });
  });
  return [...new Set(names)];
}

export function outermostOf(names: readonly string[]): string[] {
  const folders = new Set<string>();
  const byDepth = names
    .map((name) => ({ name, folder: join('/', name, '/') }))
    .sort((a, b) => a.folder.length - b.folder.length);
  return byDepth.flatMap(({ name, folder }) => {
    if ([...folders].some((outer) => folder.startsWith(outer))) return [];
    folders.add(folder);
    return name;
  });
}

/** The cgroup of each result, from the -G lists. If the first list has one name, it applies to all events before it. */
function cgroupsInTurn(lists: readonly CgroupList[], { resultsOf }: ChosenEvents): string[] {
  const cgroups: string[] = [];
  for (const { names, selectorsBefore } of lists) {
    const results = resultsOf(selectorsBefore);
    if (results === 0) throw invalidArgument('-G must follow the -e that it applies to', 'Or use --for-each-cgroup.');
    const isForAll = cgroups.length === 0 && names.length === 1;
    cgroups.push(...(isForAll ? Array.from({ length: results }, () => String(names[0])) : names));
    if (cgroups.slice(results).some(Boolean))
      throw invalidArgument('-G names more cgroups than there are events before it');
  }
  return cgroups;
}

function inCgroups(group: EventGroup, cgroupOf: (origin: number) => string | undefined): EventGroup {
  const members = group.members.map((spec) => ({ ...spec, cgroup: cgroupOf(spec.origin) }));
  const counters = members.filter(({ tool }) => !tool);
  const uncore = counters.find((spec) => spec.uncore && spec.cgroup !== undefined);
  if (uncore) throw invalidArgument(`${uncore.key} counts a whole package, so it cannot be limited to a cgroup`);
  if (counters.some(({ cgroup }) => cgroup !== counters[0]?.cgroup)) {
    throw invalidArgument(`the group of ${counters.map(({ key }) => key).join(', ')} must be in one cgroup`);
  }
  return { ...group, members };
}

function openAll(names: readonly string[]): Map<string, OpenCgroup> {
  const folders = new Map<string, OpenCgroup>();
  try {
    for (const name of names) folders.set(name, openCgroup(name));
    return folders;
  } catch (error) {
    for (const folder of folders.values()) folder.close();
    throw error;
  }
}

export function planCgroups(plan: Plan, { cgroups, cgroupLists = [] }: PlanOptions, chosen: ChosenEvents): void {
  if (plan.target.kind !== 'cpus')
    throw invalidArgument('cgroups are counted on whole CPUs, and not thread by thread', 'Add -a or -C.');
  if (cgroups && cgroupLists.length > 0) throw invalidArgument('-G cannot be combined with --for-each-cgroup');
  let names: string[];
  if (cgroups) {
    names = matchingCgroups(cgroups);
    plan.groups = names.flatMap((name) => plan.groups.map((group) => inCgroups(group, () => name)));
    plan.layout.eachCgroup = names;
  } else {
    const inTurn = cgroupsInTurn(cgroupLists, chosen);
    names = [...new Set(inTurn)].filter(Boolean);
    plan.groups = plan.groups.map((group) => inCgroups(group, (origin) => inTurn[origin] || undefined));
  }
  plan.cgroups = { outermost: outermostOf(names), openFolders: () => openAll(names) };
  for (const name of names) openCgroup(name).close();
}
