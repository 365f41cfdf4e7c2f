import type { RecordedEvent } from './event-table';
import type { Recording } from './recording';

/** What perf stores as the name of a group that has none. */
const UNNAMED = '{anon_group}';

export interface EventGroup {
  /** The leader comes first. */
  members: RecordedEvent[];
  /** As it would be written after -e: "{cycles,instructions}". */
  text: string;
}

/** All of a recording's events, in order. One that was in no group is alone in its own. */
export function eventGroups({ events, features }: Recording): EventGroup[] {
  const byLeader = new Map(features.groups?.map((group) => [group.leader, group]));
  const groups: EventGroup[] = [];
  for (let leader = 0; leader < events.length;) {
    const { name = UNNAMED, size = 1 } = byLeader.get(leader) ?? {};
    const members = events.slice(leader, leader + size);
    const names = members.map((event) => event.name).join(',');
    groups.push({ members, text: size === 1 ? names : `${name === UNNAMED ? '' : name}{${names}}` });
    leader += size;
  }
  return groups;
}
