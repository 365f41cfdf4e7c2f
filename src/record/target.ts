import { invalidArgument } from '../base/errors';
import { CpuTimeWatch } from '../system/cpu-time';
import { chooseCpus } from '../system/cpus';
import { readKernelFile } from '../system/files';
import { watchHotplug } from '../system/hotplug';
import { statusField } from '../system/permissions';
import {
  allProcesses,
  descendantsOf,
  idList,
  isProcessRunning,
  isThreadRunning,
  noSuchTask,
  threadsOf,
} from '../system/threads';
import type { RecordingContext } from './extension';
import type { RecordTarget } from './options';

/** As native/ring/drain.cc names it. */
const DRAIN_THREAD = 'perf-node-ring';

/** The tasks and CPUs of a recording. */
export class SampledTasks {
  readonly kind: RecordingContext['target'];
  /** Where events are opened; just -1 when each thread has its own ring. */
  readonly cpus: readonly number[];
  readonly inherit: boolean;
  /** The command, once it exists. */
  commandPid: number | undefined;
  /** A warning, if a CPU has run without the events. */
  readonly missedCpus: () => string[];
  private readonly named: readonly number[] = [];
  private readonly tree: boolean;
  private readonly singleThreads: readonly number[] = [];

  constructor({ command, pid, tid, cpus, cgroups, perThread, inherit, tree = false }: RecordTarget) {
    this.tree = tree;
    if (tree && (tid !== undefined || cpus !== undefined || cgroups))
      throw invalidArgument('a tree starts from processes, not from threads or CPUs', 'Give -p.');
    if (pid !== undefined || tid !== undefined) {
      if (cgroups) throw invalidArgument('a cgroup narrows CPUs, not processes or threads');
      this.named = pid === undefined ? [] : idList('pid', pid);
      this.singleThreads = tid === undefined ? [] : idList('tid', tid);
      for (const id of this.named) if (!isProcessRunning(id)) throw noSuchTask('process', id);
      for (const id of this.singleThreads) if (!isThreadRunning(id)) throw noSuchTask('thread', id);
      this.kind = this.pids.includes(process.pid) ? 'self' : 'tasks';
    } else if (cpus !== undefined || cgroups) {
      this.kind = 'cpus';
    } else {
      this.kind = command === undefined ? 'self' : 'command';
      if (command === undefined) this.named = [process.pid];
    }
    if (perThread && (cpus !== undefined || cgroups))
      throw invalidArgument('rings for each thread cannot be bound to CPUs');
    if (perThread && inherit) throw invalidArgument('the kernel cannot follow new tasks with a ring for each thread');
    this.cpus = perThread ? [-1] : chooseCpus(cpus);
    const wantsAll = !perThread && (cpus ?? 'all') === 'all';
    this.missedCpus = watchHotplug({ cpus: this.cpus, wantsAll, wholeCpus: this.kind === 'cpus' });
    this.inherit = !perThread && this.kind !== 'cpus' && (inherit ?? (tid === undefined || pid !== undefined));
  }

  /**
   * With `tree`, the descendants are listed again on each call. We leave ourselves out, in case the tree starts at our
   * shell.
   */
  private get wholeProcesses(): readonly number[] {
    const below = this.tree ? descendantsOf(this.named).filter((pid) => pid !== process.pid) : [];
    return [...this.named, ...below];
  }

  /** False with `pid` or `tid`, where a command only sets how long the recording lasts. */
  get recordsCommand(): boolean {
    return this.kind === 'command' || this.kind === 'cpus';
  }

  /** The processes that were asked for. */
  get pids(): number[] {
    if (this.recordsCommand) return this.commandPid === undefined ? [] : [this.commandPid];
    const owners = [...this.wholeProcesses, ...this.singleThreads].map((id) => Number(statusField('Tgid', id) ?? id));
    return [...new Set(owners)];
  }

  /** What to open events on now: -1 for whole CPUs. Our own drain threads are left out. */
  threads(): number[] {
    if (this.kind === 'cpus') return [-1];
    if (this.kind === 'command') return this.pids;
    const isDrain = (tid: number): boolean => readKernelFile(`/proc/self/task/${tid}/comm`) === DRAIN_THREAD;
    const threads = this.wholeProcesses.flatMap((pid) => threadsOf(pid));
    return [...new Set([...threads.filter((tid) => this.kind !== 'self' || !isDrain(tid)), ...this.singleThreads])];
  }

  /**
   * Measures the CPU time of running tasks. In our own process it counts only the sampled threads, not the drain
   * threads.
   */
  watchCpuTime(): CpuTimeWatch {
    if (this.kind === 'self') return new CpuTimeWatch([], this.threads());
    return new CpuTimeWatch(this.wholeProcesses, this.wholeProcesses.length > 0 ? [] : this.singleThreads);
  }

  /** The processes that samples may come from now, parents first. */
  processes({ withChildren }: { withChildren: boolean }): number[] {
    if (this.kind === 'cpus') return allProcesses();
    const { pids } = this;
    return withChildren && this.inherit ? [...pids, ...descendantsOf(pids)] : pids;
  }
}
