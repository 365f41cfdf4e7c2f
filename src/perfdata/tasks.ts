import { checkCall } from '../base/option-types';
import { groupBy } from '../base/group-by';
import { RecordType } from './format';
import type { PerfDataInput } from './input';
import { Recording } from './recording';
import type { PerfRecord } from './records/types';

/** A thread of a recording, in its last state. If several threads had the same id in turn, this is the latest. */
export interface RecordedTask {
  pid: number;
  tid: number;
  /** The thread that started it. */
  parentTid: number | null;
  comm: string | null;
  /** How many known ancestors it has. */
  depth: number;
  /** By event, where the recording was made with `threadCounts` and the kernel noted this thread. */
  counts?: Record<string, bigint>;
}

export interface ReadTasksOptions {
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
  /** Called at the end with each fault of the file that reading got past. */
  onWarning?: (message: string) => void;
}

const TOLD_IN = new Set<number>([RecordType.COMM, RecordType.FORK, RecordType.READ]);

class TaskTable {
  private readonly byTid = new Map<number, RecordedTask>();

  constructor(private readonly recording: Recording) {
    this.task(0, 0).comm = 'swapper';
  }

  take(record: PerfRecord | undefined): void {
    if (record?.type === 'COMM') this.task(record.pid, record.tid).comm = record.comm;
    if (record?.type === 'FORK') {
      const { comm } = this.task(record.parentPid, record.parentTid);
      this.byTid.delete(record.tid);
      Object.assign(this.task(record.pid, record.tid), { comm, parentTid: record.parentTid });
    }
    if (record?.type !== 'READ') return;
    const event = this.recording.events[record.sampleId?.event ?? 0];
    // Each member of a group may report the values of all members, and there is a record for each CPU.
    const own = record.values.find(({ id }) => id === undefined || event?.ids.includes(id));
    if (!event || !own) return;
    const task = this.task(record.pid, record.tid);
    const before = task.counts && Object.hasOwn(task.counts, event.name) ? task.counts[event.name] : undefined;
    task.counts = { ...task.counts, [event.name]: (before ?? 0n) + own.value };
  }

  /** Parents come before their children. Reused ids can form a cycle, which then starts at its lowest id. */
  inTreeOrder(): RecordedTask[] {
    const all = [...this.byTid.values()].sort((a, b) => a.tid - b.tid);
    const children = groupBy(all, ({ parentTid }) => parentTid);
    const ordered = new Set<RecordedTask>();
    for (const root of [...(children.get(null) ?? []), ...all]) {
      const pending: [RecordedTask, number][] = [[root, 0]];
      for (let next = pending.pop(); next; next = pending.pop()) {
        const [task, depth] = next;
        if (ordered.has(task)) continue;
        ordered.add(Object.assign(task, { depth }));
        for (const child of children.get(task.tid)?.toReversed() ?? []) pending.push([child, depth + 1]);
      }
    }
    return [...ordered];
  }

  private task(pid: number, tid: number): RecordedTask {
    const known = this.byTid.get(tid);
    if (known) return known;
    const task = { pid, tid, parentTid: null, comm: null, depth: 0 };
    this.byTid.set(tid, task);
    if (pid > 0) this.task(pid, pid);
    return task;
  }
}

export async function tasksOf(recording: Recording, signal?: AbortSignal): Promise<RecordedTask[]> {
  const table = new TaskTable(recording);
  for await (const cursor of recording.scan({ signal })) {
    while (cursor.next()) if (TOLD_IN.has(cursor.type)) table.take(cursor.decode());
  }
  return table.inTreeOrder();
}

/**
 * The processes and threads of a recording, each before those that it started.
 *
 * @example
 * for (const { tid, comm, parentTid } of await readTasks('perf.data')) console.log(tid, comm, parentTid);
 */
export async function readTasks(input: PerfDataInput, options: ReadTasksOptions = {}): Promise<RecordedTask[]> {
  const { signal, onWarning } = checkCall('readTasks', options);
  const recording = await Recording.open(input, { signal });
  try {
    return await tasksOf(recording, signal);
  } finally {
    await recording.close();
    for (const { message } of recording.warnings) onWarning?.(message);
  }
}
