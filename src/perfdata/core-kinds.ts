// On a hybrid machine `cycles` is recorded as `cpu_core/cycles/` and `cpu_atom/cycles/`. Views put them together again.
import { groupBy } from '../base/group-by';
import type { GroupedEvents } from './groups';

export interface WholeEvent {
  name: string;
  /** The positions of the recorded events that it stands for. */
  parts: readonly number[];
}

/** The PMU, the event, its terms and its modifiers. A bare code such as `event=0x3c` is one core's own, and does not match. */
const ON_A_CORE = /^((?:cpu_|armv\d|apple_)\w*)\/([^/,=]+)(?:,([^/]*))?\/:?(\w*)$/;

/** `cpu_core/cycles,period=9/u` came from `cycles/period=9/u`. */
function selectorOf(name: string): { pmu: string; text: string } | undefined {
  const [, pmu, event = '', terms, modifiers = ''] = ON_A_CORE.exec(name) ?? [];
  if (pmu === undefined) return undefined;
  if (terms !== undefined) return { pmu, text: `${event}/${terms}/${modifiers}` };
  return { pmu, text: modifiers === '' || event.includes(':') ? event + modifiers : `${event}:${modifiers}` };
}

/** The events as the user wrote them, and their groups. Undefined where no event was spread over kinds of core. */
export function wholeEvents({
  events,
  features,
}: GroupedEvents<{ name: string }>): GroupedEvents<WholeEvent> | undefined {
  const seen = new Map<string, number>();
  const keyed = events.map(({ name }, index) => {
    const text = selectorOf(name)?.text;
    // An event that was written twice stays two.
    const repeat = seen.get(name) ?? 0;
    seen.set(name, repeat + 1);
    return { name, index, text, key: text === undefined ? index : `${repeat} ${text}` };
  });
  const whole = [...groupBy(keyed, ({ key }) => key).values()].map((parts) => ({
    name: (parts.length > 1 ? parts[0].text : undefined) ?? parts[0].name,
    parts: parts.map(({ index }) => index),
  }));
  if (whole.length === events.length) return undefined;
  const placeOf = new Map(whole.map(({ parts: [first] }, place) => [first, place]));
  const groups = features.groups?.flatMap((group) => {
    const leader = placeOf.get(group.leader);
    const isWhole = leader !== undefined && placeOf.get(group.leader + group.size - 1) === leader + group.size - 1;
    return isWhole ? { ...group, leader } : [];
  });
  return { events: whole, features: { groups } };
}
