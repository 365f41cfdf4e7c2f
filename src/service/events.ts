import { errorCode } from '../base/errors';
import { type Count, type Counts, countsByKey } from '../count/counters/count';
import { eventList, parseEvents } from '../events/parse';
import type { EventSelector } from '../events/spec';
import { type ServiceStatus, unavailable } from './status';

export type Events = string | readonly EventSelector[];

/** Mistakes that are the same on every machine. Anything else may be this machine's doing, and must not stop a service. */
const MISTAKES = ['ERR_INVALID_ARGUMENT', 'ERR_EVENT_SYNTAX', 'ERR_EVENT_MODIFIER'];

/** What stands in for counters that could not be opened. */
export interface Refusal {
  status: ServiceStatus;
  counts(): Counts;
}

function keysOf(events: Events): { key: string; unit: string }[] {
  return eventList(events).flatMap((selector) => {
    try {
      return parseEvents([selector]).flatMap(({ members }) => members.map(({ key, unit }) => ({ key, unit })));
    } catch {
      // The commas between a PMU's slashes are its own.
      const text = typeof selector === 'string' ? selector : selector.event;
      return (text.match(/(?:[^,/{}]|\/[^/]*\/)+/g) ?? []).map((key) => ({ key: key.trim(), unit: '' }));
    }
  });
}

/** Throws the error again if it is the caller's own mistake. */
export function refusal(events: Events, error: unknown): Refusal {
  if (MISTAKES.includes(errorCode(error) ?? '')) throw error;
  const status = unavailable(error);
  const reason = [status.reason, status.hint].filter(Boolean).join('. ');
  const none = { value: null, raw: 0n, enabledNs: 0, runningNs: 0, userOnly: false, reason };
  const keys = keysOf(events);
  const count = (unit: string): Count => ({ status: 'not-counted', unit, ...none });
  return { status, counts: () => countsByKey(keys.map(({ key, unit }) => [key, count(unit)])) };
}
