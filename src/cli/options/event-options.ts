import { invalidArgument } from '../../base/errors';
import type { EventSelector } from '../../events/spec';
import type { Arguments } from './arguments';
import type { Option } from './command';

export const EVENT_OPTIONS = {
  event: { short: 'e', value: 'events', complete: 'event', help: 'Events, separated by commas; see `perf-node list`.' },
  filter: { value: 'filter', help: 'Keep only the hits of the preceding tracepoint that match, as in "fd == 1".' },
  'pfm-events': { value: 'events', help: "Events by their vendor's names, in libpfm4's syntax." },
} satisfies Record<string, Option>;

/** Each `-e` with the `--filter`s that follow it; undefined when there is no `-e`. */
export function eventSelectors(args: Pick<Arguments, 'occurrences'>): EventSelector[] | undefined {
  const selectors: Exclude<EventSelector, string>[] = [];
  for (const { name, value } of args.occurrences) {
    if (name === 'event' && value !== undefined) selectors.push({ event: value });
    if (name === 'pfm-events' && value !== undefined) selectors.push({ event: value, syntax: 'libpfm4' });
    if (name !== 'filter' || value === undefined) continue;
    const last = selectors.at(-1);
    if (!last) throw invalidArgument('--filter must follow the -e that it applies to');
    last.filter = last.filter === undefined ? value : `(${last.filter}) && (${value})`;
  }
  return selectors.length > 0 ? selectors : undefined;
}
