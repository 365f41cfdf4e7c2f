import type { RecordedEvent } from './event-table';
import type { Features } from './features/types';

/** What perf stores as the name of a group that has none. */
const UNNAMED = '{anon_group}';

export interface GroupedEvents<Event> {
  events: readonly Event[];
  features: Pick<Features, 'groups'>;
}

export interface EventGroup<Event = RecordedEvent> {
  /** The leader comes first. */
  members: Event[];
  /** As it would be written after -e: "{cycles,instructions}". */
  text: string;
}

/** All of a recording's events, in order. One that was in no group is alone in its own. */
export function eventGroups<Event extends { name: string }>({
  events,
  features,
}: GroupedEvents<Event>): EventGroup<Event>[] {
  const byLeader = new Map(features.groups?.map((group) => [group.leader, group]));
  const groups: EventGroup<Event>[] = [];
  for (let leader = 0; leader < events.length;) {
    const { name = UNNAMED, size = 1 } = byLeader.get(leader) ?? {};
    const members = events.slice(leader, leader + size);
    const names = members.map((event) => event.name).join(',');
    groups.push({ members, text: size === 1 ? names : `${name === UNNAMED ? '' : name}{${names}}` });
    leader += size;
  }
  return groups;
}
