// The CPU time that the kernel accounts to a target, as a check on what was counted or sampled of it.
import { statFields } from './threads';

export interface CpuTime {
  userNs: number;
  systemNs: number;
}

/** How much of a target's CPU time a measurement has seen. */
export interface Coverage {
  coveredNs: number;
  totalNs: number;
}

/** /proc gives times in hundredths of a second on every architecture that Node runs on. */
const TICK_NS = 1e7;
const [USER_FIELD, SYSTEM_FIELD] = [11, 12];

/**
 * How much CPU time must be missing before we warn. Some always is: events miss a process's start and exit, and the
 * kernel splits user from system time only by timer ticks.
 */
const SHORTFALL = { share: 0.4, leastNs: 1e8 };

export function isMuchMissing({ coveredNs, totalNs }: Coverage): boolean {
  return totalNs - coveredNs > Math.max(SHORTFALL.leastNs, SHORTFALL.share * totalNs);
}

/** As in "25% of the 0.61 s of CPU time that the kernel reports". */
export function coverageText({ coveredNs, totalNs }: Coverage): string {
  const share = Math.round((100 * coveredNs) / totalNs);
  return `${share}% of the ${(totalNs / 1e9).toFixed(2)} s of CPU time that the kernel reports`;
}

/** Measures the CPU time that tasks use from its construction on. A task that has exited keeps its last reading. */
export class CpuTimeWatch {
  private readonly tasks: { path: string; first: CpuTime | undefined; last: CpuTime | undefined }[];

  /** A process includes all its threads, those that have ended too, but not its children. */
  constructor(pids: readonly number[], tids: readonly number[] = []) {
    this.tasks = [...pids.map(String), ...tids.map((tid) => `${tid}/task/${tid}`)].map((path) => {
      const first = timeOf(path);
      return { path, first, last: first };
    });
  }

  read(): CpuTime {
    const sum = { userNs: 0, systemNs: 0 };
    for (const task of this.tasks) {
      const { first, last } = Object.assign(task, { last: timeOf(task.path) ?? task.last });
      if (!first || !last) continue;
      sum.userNs += last.userNs - first.userNs;
      sum.systemNs += last.systemNs - first.systemNs;
    }
    return sum;
  }
}

function timeOf(path: string): CpuTime | undefined {
  const fields = statFields(path);
  return fields && { userNs: Number(fields[USER_FIELD]) * TICK_NS, systemNs: Number(fields[SYSTEM_FIELD]) * TICK_NS };
}
