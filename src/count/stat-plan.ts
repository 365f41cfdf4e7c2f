import { invalidArgument, PerfError } from '../base/errors';
import { parseEvents } from '../events/parse';
import type { EventGroup } from '../events/spec';
import { formatCpuList, onlineCpus, parseCpuList } from '../system/cpus';
import { idList } from '../system/threads';
import type { WorkloadOptions } from '../system/workload';
import { defaultEvents, detailEvents, eventList } from './default-events';
import type { StatOptions } from './stat-options';

export type Target =
  | { kind: 'command' }
  | { kind: 'processes' | 'threads'; ids: readonly number[] }
  | { kind: 'cpus'; cpus: readonly number[] };

/** The options of `stat`, checked and resolved before anything starts. */
export interface StatPlan {
  target: Target;
  workload?: WorkloadOptions;
  groups: EventGroup[];
  inherit: boolean;
  repeat: number;
  timeoutMs?: number;
  intervalMs?: number;
  signal?: AbortSignal;
}

/** The longest that a timer can wait. */
const MAX_MS = 2 ** 31 - 1;
const MAX_REPEAT = 1_000_000;

export function planStat(options: StatOptions & { intervalMs?: number }): StatPlan {
  const { command, cwd, env, stdio, signal } = options;
  const plan = {
    target: targetOf(options),
    workload: command && { command, cwd, env, stdio },
    inherit: options.inherit ?? true,
    repeat: wholeNumber('repeat', options.repeat, 1, MAX_REPEAT) ?? 1,
    timeoutMs: wholeNumber('timeoutMs', options.timeoutMs, 1, MAX_MS),
    intervalMs: wholeNumber('intervalMs', options.intervalMs, 1, MAX_MS),
    signal,
  };
  if (plan.repeat > 1 && !command && plan.timeoutMs === undefined) {
    throw invalidArgument('repeating needs a command or a timeout to end each run');
  }
  const events = [
    ...eventList(options.events ?? defaultEvents(plan.target.kind === 'cpus')),
    ...detailEvents(wholeNumber('detailed', options.detailed, 0, 3) ?? 0),
  ];
  const groups = events.length === 0 ? [] : parseEvents(events);
  const needsBpf = groups.flatMap(({ members }) => members).find(({ bpfCounter }) => bpfCounter);
  if (needsBpf) throw new PerfError('ERR_UNSUPPORTED_OPTION', `${needsBpf.key}: counting through BPF is not supported`);
  if (signal?.aborted) throw new PerfError('ERR_ABORTED', 'stat was aborted before it began', { cause: signal.reason });
  return { ...plan, groups };
}

function wholeNumber(option: string, value: number | undefined, min: number, max: number): number | undefined {
  if (value === undefined || (Number.isInteger(value) && value >= min && value <= max)) return value;
  throw invalidArgument(`${option} must be a whole number from ${min} to ${max}, not ${value}`);
}

function targetOf({ command, pid, tid, cpus }: StatOptions): Target {
  if ([pid, tid, cpus].filter((given) => given !== undefined).length > 1) {
    throw invalidArgument('count processes, threads or CPUs, but only one of them');
  }
  if (pid !== undefined) return { kind: 'processes', ids: idList('pid', pid) };
  if (tid !== undefined) return { kind: 'threads', ids: idList('tid', tid) };
  if (cpus !== undefined) return { kind: 'cpus', cpus: chosenCpus(cpus) };
  if (command !== undefined) return { kind: 'command' };
  throw invalidArgument('there is nothing to count', 'Give a command, a pid, a tid or cpus.');
}

function chosenCpus(cpus: string | readonly number[]): number[] {
  const online = onlineCpus();
  if (cpus === 'all') return online;
  const chosen = parseCpuList(String(cpus));
  const offline = chosen.filter((cpu) => !online.includes(cpu));
  if (offline.length === 0) return chosen;
  throw invalidArgument(`CPU ${formatCpuList(offline)} is not online`, `Choose from ${formatCpuList(online)}.`);
}
