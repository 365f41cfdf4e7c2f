// The sums of a trace: for each thread and call, and for each place that calls came from.
import type { SampleFrame } from '../samples/read-samples';
import type { ResolvedSample } from '../samples/sample';
import type { SyscallSummary, TraceCaller, TracedThread } from './types';

class CallTally {
  private calls = 0;
  private readonly errnos: Record<string, number> = {};
  private timed = 0;
  private mean = 0;
  /** The sum of the squared distances from the mean, kept as Welford does. */
  private squares = 0;
  private minNs = Infinity;
  private maxNs = 0;

  add(durationNs: number | null, error: string | null): void {
    this.calls++;
    if (error) this.errnos[error] = (this.errnos[error] ?? 0) + 1;
    if (durationNs === null) return;
    const distance = durationNs - this.mean;
    this.mean += distance / ++this.timed;
    this.squares += distance * (durationNs - this.mean);
    this.minNs = Math.min(this.minNs, durationNs);
    this.maxNs = Math.max(this.maxNs, durationNs);
  }

  summary(name: string): SyscallSummary {
    const { calls, errnos, timed, mean: meanNs, minNs, maxNs } = this;
    const errorOfMean = timed > 1 && meanNs > 0 ? Math.sqrt(this.squares / (timed - 1) / timed) / meanNs : 0;
    const time = timed > 0 ? { totalNs: Math.round(meanNs * timed), minNs, meanNs, maxNs, errorOfMean } : null;
    return { name, calls, errors: Object.values(errnos).reduce((sum, count) => sum + count, 0), errnos, time };
  }
}

export class ThreadTally {
  comm = '';
  events = 0;
  readonly faults = { major: 0, minor: 0 };
  private readonly calls = new Map<string, CallTally>();

  constructor(
    readonly pid: number,
    readonly tid: number,
  ) {}

  addCall(name: string, durationNs: number | null, error: string | null): void {
    let tally = this.calls.get(name);
    if (!tally) this.calls.set(name, (tally = new CallTally()));
    tally.add(durationNs, error);
  }

  summary(): TracedThread {
    const { comm, pid, tid, events, faults } = this;
    const syscalls = [...this.calls].map(([name, tally]) => tally.summary(name));
    syscalls.sort((a, b) => (b.time?.totalNs ?? 0) - (a.time?.totalNs ?? 0));
    return { comm, pid, tid, events, majorFaults: faults.major, minorFaults: faults.minor, syscalls };
  }
}

function callerIn(stack: readonly SampleFrame[]): SampleFrame | undefined {
  return (
    stack.find(({ kind, file }) => kind === 'js' && file !== undefined && !file.startsWith('node:')) ??
    stack.find(({ kind }) => kind === 'js') ??
    stack.find(({ kind, binary }) => kind === 'native' && !/\/(libc[.-]|libpthread|ld-musl)/.test(binary ?? '')) ??
    stack[0]
  );
}

export class Tally {
  private readonly threads = new Map<number, ThreadTally>();
  private readonly callers = new Map<string, TraceCaller>();

  /** Counts the sample as one of its thread's events. */
  count({ pid, tid, comm }: ResolvedSample): ThreadTally {
    let thread = this.threads.get(tid);
    if (!thread) this.threads.set(tid, (thread = new ThreadTally(pid, tid)));
    thread.comm = comm;
    thread.events++;
    return thread;
  }

  addCaller(name: string, stack: readonly SampleFrame[], durationNs: number | null): void {
    const frame = callerIn(stack);
    if (!frame) return;
    // One line of JavaScript has a different address in each of V8's tiers.
    const key = [name, frame.name ?? frame.address, frame.file ?? frame.binary, frame.line].join('\0');
    let caller = this.callers.get(key);
    if (!caller) this.callers.set(key, (caller = { name, frame, count: 0, totalNs: 0 }));
    caller.count++;
    caller.totalNs += durationNs ?? 0;
  }

  summary(): { threads: TracedThread[]; callers: TraceCaller[] } {
    return {
      threads: [...this.threads.values()].map((thread) => thread.summary()).sort((a, b) => a.events - b.events),
      callers: [...this.callers.values()].sort((a, b) => b.count - a.count),
    };
  }
}
