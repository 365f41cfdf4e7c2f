// What the writer and the reader of `stat record` files agree on.
import type { Breakdown } from '../../counters/rows';

/** perf 6.1's numbers for the ways to add up counts. */
export const AGGREGATION_MODES = new Map<number, Breakdown | undefined>([
  [0, 'cpu'],
  [1, undefined],
  [2, 'socket'],
  [3, 'die'],
  [4, 'core'],
  [5, 'thread'],
  [7, 'node'],
]);

/** The format has no place for an event's cgroup, so it goes in the name. */
export function storedName(name: string, cgroup: string | undefined): string {
  return cgroup === undefined ? name : `${name} [cgroup ${cgroup}]`;
}

export function parseStoredName(stored: string): { name: string; cgroup?: string } {
  const at = stored.indexOf(' [cgroup ');
  if (at < 0 || !stored.endsWith(']')) return { name: stored };
  return { name: stored.slice(0, at), cgroup: stored.slice(at + ' [cgroup '.length, -1) };
}
