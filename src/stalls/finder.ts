// Finds the event loops of some processes, and of the threads and processes that those start.
import { readlinkSync } from 'node:fs';
import { errorCode } from '../base/errors';
import { readKernelFile } from '../system/files';
import { threadsOf } from '../system/threads';
import { LoopMemory } from './uv-loop';

export interface LoopTargets {
  pids: readonly number[];
  /** Watch only these existing threads, and no child process. Default: every thread and child. */
  tids?: readonly number[];
  /** Whether to include the threads and processes that start later. */
  inherit: boolean;
}

export interface FoundLoop {
  pid: number;
  tid: number;
  memory: LoopMemory;
  address: number;
}

interface KnownProcess {
  program: string | undefined;
  memory: LoopMemory | undefined;
  isNode: boolean;
  /** By thread: how many searches have passed without finding its loop. */
  misses: Map<number, number>;
}

/** Node starts V8's thread pool before it runs any script, so a process with fewer threads can be skipped. */
const FEWEST_THREADS = 3;
/** A thread creates its loop as it starts. One that has none after this many searches is checked ever less often. */
const EAGER_SEARCHES = 8;
const FOUND = -1;

const childrenOf = (pid: number, tid: number): number[] =>
  (readKernelFile(`/proc/${pid}/task/${tid}/children`) ?? '').split(' ').filter(Boolean).map(Number);

function programOf(pid: number): string | undefined {
  try {
    return readlinkSync(`/proc/${pid}/exe`).replace(/ \(deleted\)$/, '');
  } catch {
    return undefined;
  }
}

export class LoopFinder {
  /** Threads and processes to pass over. */
  readonly ignored = new Set<number>();
  private readonly processes = new Map<number, KnownProcess>();
  /** Without `inherit`, all the threads that there will be. */
  private readonly chosen: ReadonlySet<number> | undefined;
  private newestTask: string | undefined;
  private quietSearches = 0;

  /** `onDenied` is called for each Node whose memory may not be read. */
  constructor(
    { pids, tids, inherit }: LoopTargets,
    private readonly onDenied: (pid: number) => void,
  ) {
    const wanted = new Set(tids ?? pids.flatMap(threadsOf));
    this.chosen = inherit ? undefined : wanted;
    for (const pid of pids) {
      this.add(pid);
      for (const tid of tids ? threadsOf(pid) : []) {
        if (!wanted.has(tid)) this.ignored.add(tid);
        for (const child of childrenOf(pid, tid)) if (!pids.includes(child)) this.ignored.add(child);
      }
    }
  }

  /** The loops that have appeared since the last call. Their memory stays open until their process has gone. */
  search(): FoundLoop[] {
    // /proc/loadavg ends with the latest pid that the kernel assigned. While it is unchanged, skip most searches.
    const newest = readKernelFile('/proc/loadavg')?.split(' ').at(-1);
    this.quietSearches = newest === this.newestTask ? this.quietSearches + 1 : 0;
    this.newestTask = newest;
    if (this.quietSearches > EAGER_SEARCHES && this.quietSearches % EAGER_SEARCHES !== 0) return [];
    const found: FoundLoop[] = [];
    for (const [pid, known] of this.processes) {
      const threads = threadsOf(pid);
      const program = programOf(pid);
      if (threads.length === 0 || program !== known.program) {
        known.memory?.close();
        Object.assign(known, { program, memory: undefined, isNode: false, misses: new Map() });
      }
      if (threads.length === 0) this.processes.delete(pid);
      for (const tid of known.misses.keys()) if (!threads.includes(tid)) known.misses.delete(tid);
      for (const tid of threads) {
        if (this.ignored.has(tid) || this.chosen?.has(tid) === false) continue;
        const loop = threads.length >= FEWEST_THREADS ? this.find(pid, tid, known) : undefined;
        if (loop) found.push(loop);
        // In Node only the threads that run JavaScript start processes.
        if (this.chosen || (known.isNode && known.misses.get(tid) !== FOUND)) continue;
        for (const child of childrenOf(pid, tid)) if (!this.ignored.has(child)) this.add(child);
      }
    }
    return found;
  }

  /** Call it when a process loses its main loop. It is exiting, or has called exec, perhaps of the same program. */
  startOver(pid: number): void {
    const known = this.processes.get(pid);
    if (known) known.program = undefined;
  }

  close(): void {
    for (const { memory } of this.processes.values()) memory?.close();
    this.processes.clear();
  }

  private add(pid: number): void {
    if (this.processes.has(pid)) return;
    this.processes.set(pid, { program: undefined, memory: undefined, isNode: false, misses: new Map() });
  }

  private find(pid: number, tid: number, known: KnownProcess): FoundLoop | undefined {
    const misses = known.misses.get(tid) ?? 0;
    if (misses === FOUND) return undefined;
    known.misses.set(tid, misses + 1);
    if (misses > EAGER_SEARCHES && !Number.isInteger(Math.log2(misses))) return undefined;
    try {
      known.memory ??= new LoopMemory(pid);
    } catch (error) {
      const mayBeNode = /\/node[^/]*$/.test(known.program ?? '/node');
      if (mayBeNode && ['EACCES', 'EPERM'].includes(errorCode(error) ?? '')) this.onDenied(pid);
      return undefined;
    }
    const address = known.memory.find(tid);
    if (address === undefined) return undefined;
    known.misses.set(tid, FOUND);
    known.isNode = true;
    return { pid, tid, memory: known.memory, address };
  }
}
