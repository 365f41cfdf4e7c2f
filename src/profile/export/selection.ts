import { PerfError } from '../../base/errors';
import type { ProfileEvent, ProfileModel, ProfileThread } from '../model';
import { eventNamed } from '../report/data';
import { StackTable } from '../stack-table';

export interface EventChoice {
  /** The event to show. Default: the first that has samples. */
  event?: string;
}

/** How many rows, stacks or names go into one chunk of output. Other work may run between chunks. */
export const BATCH = 500;

function noSamples(what: string): PerfError {
  return new PerfError('ERR_NO_SAMPLES', `${what} has no samples`, {
    hint: 'Record for longer or more often (-F), or loosen the filters.',
  });
}

export function sampledEvent(model: ProfileModel, name: string | undefined): ProfileEvent {
  const event = eventNamed(model, name);
  if (event.samples === 0) throw noSamples(name === undefined ? 'the recording' : `the event ${event.name}`);
  return event;
}

export interface ThreadRows {
  /** Under its last name. */
  thread: ProfileThread;
  /** In time order. */
  rows: number[];
  period: number;
}

/** The samples of one event in each thread, the busiest thread first. */
export function rowsByThread(model: ProfileModel, event: ProfileEvent): ThreadRows[] {
  const { samples } = model;
  const byTask = new Map<string, ThreadRows>();
  const byId = model.threads.map((thread) => {
    const key = `${thread.pid} ${thread.tid}`;
    const entry = byTask.get(key) ?? { thread, rows: [], period: 0 };
    byTask.set(key, entry);
    entry.thread = thread;
    return entry;
  });
  for (let row = 0; row < samples.size; row++) {
    const entry = byId[samples.thread[row] ?? 0];
    if (!entry || samples.event[row] !== event.id) continue;
    entry.rows.push(row);
    entry.period += samples.period[row] ?? 0;
  }
  return [...byTask.values()].filter(({ rows }) => rows.length > 0).sort((a, b) => b.period - a.period);
}

/** For a format in which a function has only its name to show that it was inlined. */
export const markedName = ({ name, inlined }: { name: string; inlined?: boolean }): string =>
  inlined ? `${name} (inlined)` : name;

export const threadTitle = ({ comm, tid }: ProfileThread): string => `${comm} (${tid})`;

/** The stacks of `rows` alone, with the ids of functions in place of frames, and the node of each row. */
export function functionTree(model: ProfileModel, rows: readonly number[]): { tree: StackTable; nodes: number[] } {
  const { stacks, samples } = model;
  const tree = new StackTable();
  const nodes = rows.map((row) =>
    stacks.framesOf(samples.stack[row] ?? 0).reduceRight((node, id) => tree.child(node, model.frame(id).fn.id), 0),
  );
  return { tree, nodes };
}

/** When the first sample was taken, in nanoseconds since 1970, if the recording ties its clock to the date. */
export function wallClockStart({ features: { clockData }, startTime }: ProfileModel): bigint | undefined {
  return clockData && startTime > 0 ? clockData.wallClockNs + BigInt(startTime) - clockData.clockNs : undefined;
}
