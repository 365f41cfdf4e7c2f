import { asInt, AT_FDCWD } from './arguments';
import type { TraceNote } from './notes';
import { OPENING_CALLS } from './syscalls';

const DUPLICATING_CALLS = new Set(['dup', 'dup2', 'dup3']);
const SOCKET_CALLS = new Set(['socket', 'accept', 'accept4']);
const LAST_STANDARD_STREAM = 2;

/** All of these must be seen, or a descriptor would keep the name of a file that it no longer is. */
export const DESCRIPTOR_CALLS = ['close', 'close_range', ...DUPLICATING_CALLS, ...OPENING_CALLS, ...SOCKET_CALLS];

interface Entry {
  name: string;
  /** The name is not known to be right before this time. */
  since: number;
}

/** What the descriptors of each process are, as the trace goes by. Where that is in doubt, one has no name. */
export class Descriptors {
  private readonly processes = new Map<number, Map<number, Entry>>();
  /** Notes come ahead of the samples, and wait for their time. */
  private readonly waiting: TraceNote[] = [];
  private now = 0;

  note(note: TraceNote): void {
    if (note.time < this.now) return;
    this.waiting.splice(this.waiting.findLastIndex(({ time }) => time <= note.time) + 1, 0, note);
  }

  advanceTo(time: number): void {
    this.now = time;
    if ((this.waiting[0]?.time ?? Infinity) > time) return;
    const due = this.waiting.findIndex((note) => note.time > time);
    for (const { task, index, text, readAt } of this.waiting.splice(0, due < 0 ? Infinity : due)) {
      const table = this.tableOf(task);
      if (!table.has(index)) table.set(index, { name: text, since: readAt });
    }
  }

  nameOf(pid: number, fd: number): string | undefined {
    const entry = this.processes.get(pid)?.get(fd);
    return entry && entry.since <= this.now ? entry.name : undefined;
  }

  /** Call it at a call's entry and again at its return, since the descriptor closes at some moment between the two. */
  closeBy(pid: number, call: string, [first = 0n, second = 0n]: readonly bigint[]): void {
    const table = this.processes.get(pid);
    if (call === 'close') table?.delete(asInt(first));
    else if (call === 'dup2' || call === 'dup3') table?.delete(asInt(second));
    else if (call === 'close_range' && table)
      for (const fd of table.keys()) if (fd >= asInt(first) && fd <= asInt(second) >>> 0) table.delete(fd);
  }

  /** For a call that succeeded. `path` is the one that it was given, if that was read. */
  openBy(pid: number, call: string, [first = 0n]: readonly bigint[], fd: number, path: string | undefined): void {
    let name: string | undefined;
    if (SOCKET_CALLS.has(call)) name = 'socket';
    else if (DUPLICATING_CALLS.has(call)) name = this.nameOf(pid, asInt(first));
    else if (!OPENING_CALLS.has(call)) return;
    else if (path?.startsWith('/') || !call.startsWith('openat') || asInt(first) === AT_FDCWD) name = path;
    else {
      const folder = this.nameOf(pid, asInt(first));
      name = folder && path && `${folder}/${path}`;
    }
    if (name) this.tableOf(pid).set(fd, { name, since: 0 });
    else this.processes.get(pid)?.delete(fd);
  }

  fork(parent: number, child: number): void {
    this.processes.set(child, new Map(this.processes.get(parent)));
  }

  /** Any descriptor but the standard streams may have been close-on-exec. */
  exec(pid: number): void {
    const table = this.tableOf(pid);
    for (const fd of table.keys()) if (fd > LAST_STANDARD_STREAM) table.delete(fd);
  }

  /** Forgets the descriptors of one process, or of all. */
  forget(pid?: number): void {
    if (pid === undefined) this.processes.clear();
    else this.processes.delete(pid);
  }

  private tableOf(pid: number): Map<number, Entry> {
    let table = this.processes.get(pid);
    if (!table) this.processes.set(pid, (table = new Map<number, Entry>()));
    return table;
  }
}
