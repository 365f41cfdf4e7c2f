// Counters cover one scope, and often only user space. This measures the work outside that, so that the gate can tell
// work that was removed from work that only moved.
import { type Counters, openCounters } from '../count/counters/counters';
import { groupBy } from '../base/group-by';
import { allProcesses, statFields } from '../system/threads';
import { median } from './statistics';

/** Where the CPU time of one operation, or of one run of a command, was spent. */
export interface Coverage {
  /** In the threads that were counted. */
  countedMs: number;
  /** The part of that in the kernel, which a user-only event leaves out. */
  kernelMs: number;
  /** In the thread pool, workers and V8's own threads, unless they were counted. */
  otherThreadsMs: number;
  /** In child processes, unless they were counted. */
  childrenMs: number;
  /** How far `kernelMs` and `childrenMs` may be off, since the kernel tells them in ticks. */
  errorMs: number;
  /** The processes that a command left running. */
  leftRunning: number;
}

/** The unit of the times in /proc. No kernel's timer tick is longer. */
export const TICK_MS = 10;

/** Indexes into `statFields`. The four times are those of the process and of the children that it waited for. */
const [PARENT, OWN_TIMES, CHILD_TIMES, END_OF_TIMES] = [1, 11, 13, 15];

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** The CPU time so far of all this process's descendants, running or ended. */
function descendantsMs(): number {
  const processes = allProcesses().map((pid) => ({ pid, fields: statFields(pid)?.map(Number) ?? [] }));
  const children = groupBy(processes, ({ fields }) => fields[PARENT]);
  const below = (parent: number): number =>
    sum((children.get(parent) ?? []).map(({ pid, fields }) => sum(fields.slice(OWN_TIMES, END_OF_TIMES)) + below(pid)));
  return TICK_MS * (sum(statFields('self')?.slice(CHILD_TIMES, END_OF_TIMES).map(Number) ?? []) + below(process.pid));
}

type Times = Record<'counted' | 'kernel' | 'others', number>;

const QUIET_SHARE = 0.05;
const LONGEST_COMPILE = { cpuMs: 500, wallMs: 2000 };

/** Follows the CPU time of this process and its descendants over the rounds of a benchmark. */
export class CoverageWatch {
  private readonly thread: Counters = openCounters({ events: ['user_time', 'system_time'], scope: 'thread' });
  private readonly childrenAtStart = descendantsMs();
  private readonly startMs = performance.now();
  private readonly readings: Times[];

  /** Medians are of the latest `roundsInMedian` rounds. */
  constructor(
    private readonly countsAllThreads: boolean,
    private readonly roundsInMedian: number,
  ) {
    this.readings = [this.read()];
  }

  /** Other threads are busy, but it may just be V8 compiling in the background. More rounds will tell. */
  get isInDoubt(): boolean {
    const isBusy = this.typical('others') > QUIET_SHARE * this.typical('counted');
    return (
      isBusy &&
      this.gained('others') < LONGEST_COMPILE.cpuMs &&
      performance.now() - this.startMs < LONGEST_COMPILE.wallMs
    );
  }

  endRound(): void {
    this.readings.push(this.read());
  }

  /** Times that are counted in ticks are too coarse for a median of rounds, so they are averaged over the whole run. */
  result(operationsPerRound: number): Coverage {
    const operations = (this.readings.length - 1) * operationsPerRound;
    return {
      countedMs: this.typical('counted') / operationsPerRound,
      kernelMs: this.gained('kernel') / operations,
      otherThreadsMs: Math.max(0, this.typical('others')) / operationsPerRound,
      childrenMs: Math.max(0, descendantsMs() - this.childrenAtStart) / operations,
      errorMs: TICK_MS / operations,
      leftRunning: 0,
    };
  }

  close(): void {
    this.thread.close();
  }

  private gained(key: keyof Times): number {
    return (this.readings.at(-1)?.[key] ?? 0) - (this.readings[0]?.[key] ?? 0);
  }

  private typical(key: keyof Times): number {
    const latest = this.readings.slice(-1 - this.roundsInMedian);
    return median(latest.slice(1).map((reading, round) => reading[key] - (latest[round]?.[key] ?? 0))).value;
  }

  private read(): Times {
    // Call this first, because it makes the kernel update the thread's own times.
    const { user, system } = process.cpuUsage();
    const all = (user + system) / 1e3;
    if (this.countsAllThreads) return { counted: all, kernel: system / 1e3, others: 0 };
    const [inUser = 0, kernel = 0] = Object.values(this.thread.read().counts).map(({ value }) => (value ?? 0) / 1e6);
    return { counted: inUser + kernel, kernel, others: all - inUser - kernel };
  }
}

interface Place {
  key: 'otherThreadsMs' | 'childrenMs' | 'kernelMs';
  name: string;
  remedy: string;
  /** The most that noise can add to this place, as a share of the counted time. */
  noise: number;
}

const PLACES: readonly Place[] = [
  { key: 'otherThreadsMs', name: 'other threads', remedy: "use scope: 'process'", noise: 0.1 },
  { key: 'childrenMs', name: 'child processes', remedy: 'measure a command with compare', noise: 0.1 },
  { key: 'kernelMs', name: 'the kernel', remedy: 'put a limit on task-clock', noise: 0.5 },
];

/** The factor by which the same work may take longer in another run. */
const DRIFT = 1.5;
/** Without a baseline, uncounted work below this share of the counted time gets no warning. */
const WORTH_TELLING = 0.25;

/** Work that is not counted, and how to count it. */
export interface UncountedWork {
  /** As a share of the counted time. */
  share: number;
  isBeyondNoise: boolean;
  text: string;
}

/** The places where `now` has more uncounted work than `before`, or has any if there is no `before`. Largest first. */
export function uncountedWork(now: Coverage, before: Coverage | undefined, userOnly: boolean): UncountedWork[] {
  const found = PLACES.filter(({ key }) => userOnly || key !== 'kernelMs').map(({ key, name, remedy, noise }) => {
    const errorMs = key === 'otherThreadsMs' ? 0 : now.errorMs + (before?.errorMs ?? 0);
    const share = (now[key] - DRIFT * (before?.[key] ?? 0) - errorMs) / (before ?? now).countedMs;
    const percent = (coverage: Coverage): string => {
      const all = coverage.countedMs + coverage.otherThreadsMs + coverage.childrenMs;
      return `${Math.min(100, Math.round((100 * coverage[key]) / all))}%`;
    };
    const earlier = before ? ` (${percent(before)} in the baseline)` : '';
    const text = `${name} did ${percent(now)} of the work${earlier}, which is not counted; ${remedy}`;
    return { share, isBeyondNoise: share > (before ? noise : Math.max(noise, WORTH_TELLING)), text };
  });
  if (now.leftRunning > 0 && !before?.leftRunning) {
    const text = 'it left processes running, whose later work is not counted; make it wait for them';
    found.push({ share: Infinity, isBeyondNoise: true, text });
  }
  return found.filter(({ share }) => share > 0).sort((a, b) => b.share - a.share);
}

/** The warnings for a result on its own. Kernel time gets none, because a user-only event says so in its row. */
export function coverageWarnings(coverage: Coverage): string[] {
  return uncountedWork(coverage, undefined, false).flatMap(({ isBeyondNoise, text }) => (isBeyondNoise ? text : []));
}
