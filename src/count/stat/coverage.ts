// An event on a task is enabled only while the task runs. So its enabled time should be the task's CPU time.
import { coverageText, type CpuTime, CpuTimeWatch, isMuchMissing } from '../../system/cpu-time';
import type { WorkloadExit } from '../../system/workload';
import { ENABLED } from '../counters/snapshot';
import type { CountSpan } from './count-span';
import type { StatPlan } from './plan';
import type { RunHooks } from './run';

/** The first half of an exec and the last half of an exit escape every event. They take about 0.6 ms together. */
const EXEC_AND_EXIT_NS = 1e6;

/** Undefined if no event was open on a task. */
function enabledNs({ events, now }: CountSpan): number | undefined {
  const onTasks = events.filter(({ spec, cells }) => !spec.tool && cells.some(({ pid }) => pid !== -1));
  const times = onTasks.map(({ cells }) =>
    cells.reduce((sum, { timesAt }) => sum + Number(now.words[timesAt + ENABLED]), 0),
  );
  return times.length === 0 ? undefined : times.reduce((most, time) => Math.max(most, time));
}

/** Compares the counted time with the kernel's own accounts, over all the runs of a session. */
export class CountCoverage {
  private readonly sum = { coveredNs: 0, totalNs: 0 };
  private readonly applies: boolean;
  private watch: CpuTimeWatch | undefined;
  private attachedTime: CpuTime | undefined;

  constructor(private readonly plan: StatPlan) {
    const isPartOfTheTime = (plan.delayMs ?? plan.intervalCount ?? plan.controlled) !== undefined;
    this.applies = !isPartOfTheTime && (plan.inherit || plan.target.kind === 'threads');
  }

  /** Adds to these hooks the reading of running tasks, just as counting starts and ends. */
  around(hooks: RunHooks): RunHooks {
    const { target } = this.plan;
    if (!this.applies || !('ids' in target)) return hooks;
    return {
      ...hooks,
      onStart: (eventSwitch) => {
        this.watch = target.kind === 'processes' ? new CpuTimeWatch(target.ids) : new CpuTimeWatch([], target.ids);
        hooks.onStart?.(eventSwitch);
      },
      onEnd: () => {
        this.attachedTime = this.watch?.read();
        hooks.onEnd?.();
      },
    };
  }

  /** `exit` is that of a command which ended by itself. */
  add(span: CountSpan, exit: WorkloadExit | undefined): void {
    const time = this.plan.target.kind === 'command' ? exit : this.attachedTime;
    const coveredNs = this.applies && time ? enabledNs(span) : undefined;
    if (coveredNs === undefined || !time) return;
    this.sum.coveredNs += coveredNs;
    const uncountableNs = time === exit ? exit.cpuBeforeExecNs + EXEC_AND_EXIT_NS : 0;
    this.sum.totalNs += Math.max(coveredNs, time.userNs + time.systemNs - uncountableNs);
  }

  warnings(): string[] {
    if (!isMuchMissing(this.sum)) return [];
    const cause = 'The kernel stops counting a program that is set-user-ID, has file capabilities or cannot be read';
    return [`the counts cover only ${coverageText(this.sum)}. ${cause}; count it as root, or count whole CPUs.`];
  }
}
