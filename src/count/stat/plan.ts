import { checkWhole, LONGEST_MS } from '../../base/checks';
import { invalidArgument, throwIfAborted } from '../../base/errors';
import type { EventGroup } from '../../events/spec';
import { chooseCpus, onlineCpus } from '../../system/cpus';
import { idList } from '../../system/threads';
import type { WorkloadOptions } from '../../system/workload';
import type { Layout, Breakdown } from '../counters/rows';
import type { BpfPlan } from './bpf';
import type { CgroupPlan } from './cgroups';
import { type ChosenEvents, chooseEvents } from './events';
import type { PlanOptions } from './options';
import type { StopSignal } from './stopper';

// A plain run does not need these. `require` is synchronous, so counting still starts before `stat` returns.
/* eslint-disable @typescript-eslint/no-require-imports -- see above */
const load = {
  bpf: () => require('./bpf') as typeof import('./bpf'),
  breakdown: () => require('./breakdown') as typeof import('./breakdown'),
  cgroups: () => require('./cgroups') as typeof import('./cgroups'),
};
/* eslint-enable */

export type StatTarget =
  | { kind: 'command' | 'every-thread' }
  | { kind: 'processes' | 'threads'; ids: readonly number[] }
  | { kind: 'cpus'; cpus: readonly number[]; wantsAll?: boolean };

/** The options of `stat`, checked and resolved before anything starts. */
export interface StatPlan extends Pick<
  PlanOptions,
  'timeoutMs' | 'intervalMs' | 'intervalCount' | 'delayMs' | 'controlled' | 'output'
> {
  signal?: StopSignal;
  target: StatTarget;
  workload?: WorkloadOptions;
  groups: EventGroup[];
  /** Warnings about the events and metrics. */
  warnings: readonly string[];
  cgroups?: CgroupPlan;
  bpf?: BpfPlan;
  breakdown?: Breakdown;
  /** The layout of the rows, with any breakdown that was asked for. */
  layout: Layout;
  inherit: boolean;
  repeat: number;
}

const MAX_REPEAT = 1_000_000;

export function planStat(options: PlanOptions): StatPlan {
  const { command, cwd, env, stdio, controlled, output, signal } = options;
  const timing = timingOf(options);
  const target = targetOf(options);
  checkWhole('detailed', options.detailed, 0, 3);
  const chosen = chooseEvents(options, target.kind === 'cpus' ? target.cpus : undefined);
  const plan: StatPlan = {
    ...timing,
    target,
    workload: command === undefined ? undefined : { command, cwd, env, stdio },
    groups: chosen.groups,
    warnings: chosen.warnings,
    layout: { scale: options.scale, formulas: chosen.formulas },
    inherit: options.inherit ?? true,
    controlled,
    output,
    signal,
  };
  const breakdown = options.breakdown ?? (chosen.isPerCore ? 'core' : undefined);
  if (breakdown !== undefined) planBreakdown(plan, breakdown, options, chosen);
  if (options.cgroups ?? options.cgroupLists) load.cgroups().planCgroups(plan, options, chosen);
  const hasBpfModifier = plan.groups.some(({ members }) => members.some(({ bpfCounter }) => bpfCounter));
  if (hasBpfModifier || options.bpfCounters || options.bpfPrograms !== undefined) load.bpf().planBpf(plan, options);
  throwIfAborted(signal, 'stat');
  return plan;
}

function timingOf(options: PlanOptions) {
  const timing = {
    repeat: checkWhole('repeat', options.repeat, 1, MAX_REPEAT) ?? 1,
    timeoutMs: checkWhole('timeoutMs', options.timeoutMs, 1, LONGEST_MS),
    intervalMs: checkWhole('intervalMs', options.intervalMs, 1, LONGEST_MS),
    intervalCount: options.intervalCount,
    delayMs: checkWhole('delayMs', options.delayMs, 0, LONGEST_MS) || undefined,
  };
  if (timing.repeat > 1 && !(options.command ?? timing.timeoutMs ?? timing.intervalCount)) {
    throw invalidArgument('repeating needs a command or a timeout to end each run');
  }
  if (timing.repeat > 1 && options.output !== undefined)
    throw invalidArgument('a file holds one run, so it cannot be repeated');
  return timing;
}

function planBreakdown(plan: StatPlan, breakdown: Breakdown, options: PlanOptions, { isPerCore }: ChosenEvents): void {
  const { checkBreakdown, splitByCpus, splitByThread, thisMachine } = load.breakdown();
  checkBreakdown(breakdown);
  if (isPerCore && (breakdown !== 'core' || plan.target.kind !== 'cpus' || (options.cgroups ?? options.cgroupLists))) {
    throw invalidArgument(
      'this processor gives top-down counts only for whole cores',
      'Use -a, alone or with --per-core.',
    );
  }
  const counters = plan.groups.flatMap(({ members }) => members).filter(({ tool }) => !tool);
  plan.breakdown = breakdown;
  if (breakdown === 'thread') {
    const uncore = counters.find((spec) => spec.uncore);
    if (uncore) throw invalidArgument(`${uncore.key} counts a whole package, so it has no count for each thread`);
    if (options.cpus === 'all') plan.target = { kind: 'every-thread' };
    else if (!('ids' in plan.target))
      throw invalidArgument('counts for each thread need processes, threads or all CPUs', 'Add -p, -t or -a.');
    plan.layout.split = splitByThread;
    return;
  }
  // Uncore events cannot follow a command, so counting on all CPUs changes nothing.
  if (plan.target.kind === 'command' && counters.length > 0 && counters.every(({ uncore }) => uncore)) {
    plan.target = { kind: 'cpus', cpus: onlineCpus() };
  }
  if (plan.target.kind !== 'cpus')
    throw invalidArgument(`counts for each ${breakdown} need whole CPUs as the target`, 'Add -a or -C.');
  plan.layout.split = splitByCpus(breakdown, plan.target.cpus, thisMachine(), options.percoreOnEachCpu);
}

function targetOf({ command, pid, tid, cpus, bpfPrograms }: PlanOptions): StatTarget {
  if ([pid, tid, cpus].filter((given) => given !== undefined).length > 1) {
    throw invalidArgument('count processes, threads or CPUs, but only one of them');
  }
  if (pid !== undefined) return { kind: 'processes', ids: idList('pid', pid) };
  if (tid !== undefined) return { kind: 'threads', ids: idList('tid', tid) };
  if (cpus !== undefined) return { kind: 'cpus', cpus: chooseCpus(cpus), wantsAll: cpus === 'all' };
  if (bpfPrograms !== undefined) return { kind: 'cpus', cpus: onlineCpus(), wantsAll: true };
  if (command !== undefined) return { kind: 'command' };
  throw invalidArgument('there is nothing to count', 'Give a command, a pid, a tid or cpus.');
}
