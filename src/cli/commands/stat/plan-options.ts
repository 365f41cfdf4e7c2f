// The command line of `stat`, in the library's terms.
import { invalidArgument } from '../../../base/errors';
import type { CgroupList, PlanOptions } from '../../../count/stat/options';
import { eventSelectors } from '../../options/event-options';
import { breakdownFrom } from './choose-format';
import type { StatArguments } from './options';

function refuseConflicts(args: StatArguments): void {
  const hasIntervals = Boolean(args.integer('interval-print'));
  const isRepeated = (args.integer('repeat') ?? 1) > 1;
  const conflicts: [unknown, string][] = [
    [hasIntervals && args.integer('timeout'), '--timeout cannot be combined with -I'],
    [!hasIntervals && args.integer('interval-count'), '--interval-count needs -I'],
    [!isRepeated && args.flag('table'), '--table needs -r with 2 runs or more'],
    [isRepeated && args.flag('metric-only'), '--metric-only cannot be combined with -r'],
    [
      breakdownFrom(args) === 'thread' && args.flag('metric-only'),
      '--metric-only cannot be combined with --per-thread',
    ],
    [args.flag('all-user') && args.flag('all-kernel'), 'choose one of --all-user and --all-kernel'],
    [args.flag('no-merge') && args.flag('hybrid-merge'), 'choose one of --no-merge and --hybrid-merge'],
    [args.integer('td-level', 0, 2) && !args.flag('topdown'), '--td-level needs --topdown'],
  ];
  const conflict = conflicts.find(([applies]) => applies);
  if (conflict) throw invalidArgument(conflict[1]);
}

function cgroupLists({ occurrences }: StatArguments): CgroupList[] | undefined {
  const lists = occurrences.flatMap(({ name, value }, at) => {
    if (name !== 'cgroup' || value === undefined) return [];
    return {
      names: value.split(','),
      selectorsBefore: eventSelectors({ occurrences: occurrences.slice(0, at) })?.length ?? 0,
    };
  });
  return lists.length > 0 ? lists : undefined;
}

function eventOptions(args: StatArguments): PlanOptions {
  const metrics = args.all('metrics');
  const chosen: PlanOptions = {
    events: eventSelectors(args) ?? (args.flag('null') ? [] : undefined),
    metrics: metrics.length > 0 ? metrics : undefined,
    metricTables: args.text('metric-tables'),
    groupMetrics: !args.flag('metric-no-group'),
    mergeMetrics: !args.flag('metric-no-merge'),
    cpuType: args.text('cputype'),
    privilege: (['user', 'kernel'] as const).find((mode) => args.flag(`all-${mode}`)),
    group: args.flag('group'),
    scale: args.flag('scale'),
  };
  if (args.flag('null')) return chosen;
  return {
    ...chosen,
    detailed: Math.min(args.count('detailed'), 3),
    topdown: args.flag('topdown') && (args.integer('td-level') || true),
    transactions: args.flag('transaction'),
    smiCost: args.flag('smi-cost'),
  };
}

export function planOptionsFrom(args: StatArguments): PlanOptions {
  refuseConflicts(args);
  const command = args.operands.length > 0 ? args.operands : undefined;
  const [pid, tid] = [args.integers('pid', 1), args.integers('tid', 1)];
  const countsAll = args.flag('all-cpus') ?? !(command ?? pid ?? tid);
  const delayMs = args.integer('delay', -1) ?? 0;
  const isControlled = args.text('control') !== undefined;
  return {
    ...eventOptions(args),
    command,
    pid,
    tid,
    cpus: args.text('cpu') ?? (countsAll ? 'all' : undefined),
    bpfCounters: args.flag('bpf-counters'),
    bpfAttrMap: args.text('bpf-attr-map'),
    bpfPrograms: args.integers('bpf-prog', 1),
    inherit: !args.flag('no-inherit'),
    // A comma within {2,3} belongs to its pattern.
    cgroups: args.text('for-each-cgroup')?.split(/,(?!\d*})/),
    cgroupLists: cgroupLists(args),
    breakdown: breakdownFrom(args),
    percoreOnEachCpu: args.flag('percore-show-thread'),
    repeat: args.integer('repeat') || 1,
    intervalMs: args.integer('interval-print') || undefined,
    intervalCount: args.integer('interval-count') || undefined,
    timeoutMs: args.integer('timeout') || undefined,
    delayMs: Math.max(delayMs, 0),
    controlled: delayMs < 0 ? 'off' : isControlled ? 'on' : undefined,
  };
}
