import { allProcesses, statFields } from '../../system/threads';

/** For how many polls a new process is searched. Node needs a moment before it has a log or a map. */
const YOUTH = 12;

/** The processes whose samples a recording may hold: its targets and the children that they start, or all. */
export class RecordedProcesses {
  /** Each process, with the number of polls since it was first seen. */
  private readonly ages = new Map<number, number>();
  private running = new Set<number>();
  private readonly before = new Set(allProcesses());

  constructor(
    targets: readonly number[],
    private readonly everything: boolean,
  ) {
    for (const pid of targets) this.ages.set(pid, 0);
    if (!everything) this.running = this.before;
  }

  get all(): number[] {
    return [...this.ages.keys()];
  }

  /** Looks for new processes. Gives those that are young, and for one last time those that have ended. */
  update(): number[] {
    const running = new Set(allProcesses());
    const parents = new Map<number, number>();
    for (const pid of running) {
      if (this.running.has(pid)) continue;
      if (this.everything) this.ages.set(pid, this.before.has(pid) ? YOUTH - 1 : 0);
      else parents.set(pid, Number(statFields(pid)?.[1]));
    }
    const descends = (pid: number | undefined, depth: number): boolean =>
      pid !== undefined && (this.ages.has(pid) || (depth > 0 && descends(parents.get(pid), depth - 1)));
    for (const pid of parents.keys()) if (descends(pid, parents.size)) this.ages.set(pid, 0);
    this.running = running;

    const due: number[] = [];
    for (const [pid, age] of this.ages) {
      if (age < YOUTH || !running.has(pid)) due.push(pid);
      if (running.has(pid)) this.ages.set(pid, age + 1);
      else this.ages.delete(pid);
    }
    return due;
  }
}
