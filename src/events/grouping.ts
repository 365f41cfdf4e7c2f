import type { EventGroup, EventSpec } from './spec';
import type { GroupNode } from './syntax';
import { errorAt, type Token } from './token';
import { withSlotsFirst } from './topdown';

/** The kernel schedules a group on one PMU, so split it by uncore PMU and by kind of core. */
function partition(specs: EventSpec[]): EventSpec[][] {
  const cores = new Set(specs.filter(({ hybrid }) => hybrid).map(({ pmu }) => pmu));
  const parts = new Map<string | undefined, EventSpec[]>();
  for (const spec of specs) {
    // Software events may join the events of one kind of core, but not of two at once.
    const home = spec.uncore || (spec.hybrid && cores.size > 1) ? spec.pmu : undefined;
    const part = parts.get(home);
    if (part) part.push(spec);
    else parts.set(home, [spec]);
  }
  return [...parts.values()];
}

/** One group of all the events, or one on each PMU where they cannot be scheduled together. */
export function joinGroups(groups: readonly EventGroup[]): EventGroup[] {
  const parts = partition(specsOf(groups));
  return parts.map((members) => ({ members: withSlotsFirst(members), braced: true, weak: false }));
}

const countOrigins = (specs: EventSpec[]): number => new Set(specs.map(({ origin }) => origin)).size;

/** Forms the groups for one parsed group or lone event. `memberModifiers` has an entry for each event written. */
export function formGroups(node: GroupNode, specs: EventSpec[], memberModifiers: (Token | undefined)[]): EventGroup[] {
  const [first, ...others] = memberModifiers;
  const misplaced = others.find((modifiers) => modifiers && /[De]/.test(modifiers.text));
  if (misplaced) {
    const hint = 'Put the modifier after the braces, as in {cycles,instructions}:D.';
    throw errorAt(misplaced, 'ERR_EVENT_MODIFIER', 'only a whole group can be pinned or exclusive', hint);
  }
  const forLeader = (first?.text ?? '') + (node.modifiers?.text ?? '');
  const weak = [...memberModifiers, node.modifiers].some((modifiers) => modifiers?.text.includes('W'));
  const parts = node.braced ? partition(specs).map(withSlotsFirst) : specs.map((spec) => [spec]);
  const groups = parts.map((members): EventGroup => {
    const [leader] = members;
    if (leader && forLeader.includes('D')) leader.attr.pinned = true;
    if (leader && forLeader.includes('e')) leader.attr.exclusive = true;
    return { members, braced: node.braced, weak, ...(node.name === undefined ? {} : { name: node.name }) };
  });
  if (node.braced && groups[0] && parts.some((part) => countOrigins(part) < countOrigins(specs))) {
    const written = node.events.map(({ whole }) => whole.text).join(',');
    groups[0].warning = `the events of {${written}} belong to different PMUs, so they form a group on each`;
  }
  return groups;
}

/** Appends groups to `list`, renumbering their origins to follow the existing ones. Returns the first new origin. */
export function append(list: EventGroup[], more: readonly EventGroup[]): number {
  const first = countResults(list);
  for (const group of more) {
    for (const spec of group.members) spec.origin += first;
    list.push(group);
  }
  return first;
}

export const specsOf = (groups: readonly EventGroup[]): EventSpec[] => groups.flatMap(({ members }) => members);
/** The distinct warnings from parsing these groups and their events. */
export const warningsAbout = (groups: readonly EventGroup[]): string[] => [
  ...new Set(groups.flatMap((group) => [group, ...group.members].flatMap(({ warning }) => warning ?? []))),
];
export const countResults = (groups: readonly EventGroup[]): number =>
  specsOf(groups).reduce((count, { origin }) => Math.max(count, origin + 1), 0);
