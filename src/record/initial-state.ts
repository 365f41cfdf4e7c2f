import { describeKernel, type KernelLayout, readKernelLayout } from '../perfdata/write/kernel';
import { RecordWriter } from '../perfdata/write/records';
import { TaskDescriber } from '../perfdata/write/tasks';
import type { EventAttr } from '../system/attr';
import { listCgroups } from '../system/cgroups';
import { wantsDataMaps } from './attrs';
import type { EventSet } from './event-set';
import { paced } from './pace';
import type { Plan, Warn } from './plan';
import type { SampledTasks } from './target';

/** Describes the tasks and mappings that existed before a file began, which the kernel does not report. */
export class InitialState {
  readonly kernel: KernelLayout | undefined;
  private readonly first: EventAttr;
  private tasks: TaskDescriber;

  constructor(
    private readonly set: EventSet,
    private readonly plan: Plan,
    private readonly target: SampledTasks,
    private readonly warn: Warn,
  ) {
    const { events } = set;
    this.first = events[0]?.attr ?? { type: 0, config: 0n };
    this.tasks = this.newDescriber();
    this.kernel = events.some(({ attr }) => !attr.excludeKernel) ? readKernelLayout() : undefined;
    if (this.kernel?.core.start === 0n) {
      warn('kernel addresses are hidden (kernel.kptr_restrict), so kernel functions will have no names');
    }
  }

  /** `atStart`: nothing has inherited the events yet, and a command has yet to exec. */
  async describeAll(atStart: boolean): Promise<Buffer> {
    const out = new RecordWriter(this.first);
    out.idIndex(this.set.idPlaces);
    if (this.kernel) describeKernel(out, this.kernel);
    if (this.plan.options.fields?.cgroup && this.plan.synth.cgroup)
      for (const { id, name } of listCgroups()) out.cgroup(id, name);
    this.tasks = this.newDescriber();
    const { kind, commandPid } = this.target;
    if (atStart && kind === 'command' && commandPid) out.comm(commandPid, commandPid, 'perf-exec');
    else await this.describeTasks(out, !atStart);
    out.finishedInit();
    return out.finish();
  }

  /** Describes what has appeared since the last description, while no event was enabled to report it. */
  async describeChanges(withChildren: boolean): Promise<Buffer> {
    const out = new RecordWriter(this.first);
    await this.describeTasks(out, withChildren);
    return out.finish();
  }

  private newDescriber(): TaskDescriber {
    const { synth, mapTimeoutMs } = this.plan;
    return new TaskDescriber({ withoutMaps: !synth.mmap, dataMaps: wantsDataMaps(this.plan), mapTimeoutMs });
  }

  private async describeTasks(out: RecordWriter, withChildren: boolean): Promise<void> {
    if (!this.plan.synth.mmap)
      this.warn('--synth leaves out the mappings of running processes, so their code will have no names');
    if (!this.plan.synth.task) return;
    await paced(this.target.processes({ withChildren }), (pid) => {
      this.tasks.describe(out, pid);
    });
    const late = [...this.tasks.timedOut];
    if (late.length === 0) return;
    const which = late.length === 1 ? `process ${late.join()}` : `${late.length} processes`;
    this.warn(
      `the maps of ${which} took over ${this.plan.mapTimeoutMs} ms and are incomplete; raise --proc-map-timeout`,
    );
  }
}
