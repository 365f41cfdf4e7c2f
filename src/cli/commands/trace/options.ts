import { invalidArgument } from '../../../base/errors';
import type { RecordOptions } from '../../../record/options';
import type { TraceOptions } from '../../../trace/types';
import type { Arguments } from '../../options/arguments';
import type { Option } from '../../options/command';
import { EVENT_OPTIONS, eventSelectors } from '../../options/event-options';
import { refuse } from '../../options/refuse';
import { inheritedDescriptors } from '../../process/inherited-descriptors';
import { parsePages } from '../record/options';

const PAGE_FAULTS: Partial<Record<string, TraceOptions['pageFaults']>> = { all: 'all', maj: 'major', min: 'minor' };

export const OPTIONS = {
  event: {
    ...EVENT_OPTIONS.event,
    help: "System calls such as openat, '*stat*' or '!futex', and tracepoints, separated by commas.",
  },
  expr: { value: 'events', help: 'The same as -e.' },
  filter: EVENT_OPTIONS.filter,
  syscalls: { help: 'Trace system calls also where only tracepoints or page faults are named.' },
  pf: {
    short: 'F',
    value: 'all|maj|min',
    bareValue: 'maj',
    complete: Object.keys(PAGE_FAULTS),
    help: 'Trace page faults (default: maj).',
  },
  pid: { short: 'p', value: 'pids', complete: 'pid', help: 'Trace these running processes.' },
  tid: { short: 't', value: 'tids', help: 'Trace these threads.' },
  tree: { help: 'With -p, also trace the processes below them.' },
  'all-cpus': { short: 'a', help: 'Trace every process. This is the default without a command.' },
  cpu: { short: 'C', value: 'cpus', help: 'Trace what runs on these CPUs.' },
  cgroup: { short: 'G', value: 'name', help: 'Trace only this cgroup.', differs: 'takes one, for all events' },
  'filter-pids': { value: 'pids', help: 'Leave out these processes or threads.' },
  'no-inherit': { help: 'Leave out new threads and child processes.' },
  delay: { short: 'D', value: 'ms', help: 'Wait this long before tracing.' },
  duration: { value: 'ms', help: 'Show only the calls that took at least this long.' },
  failure: { help: 'Show only the calls that failed.' },
  'max-events': { value: 'n', help: 'Stop after showing this many events.' },
  summary: { short: 's', help: 'Show only the calls, errors and times of each thread.' },
  'with-summary': { short: 'S', help: 'Show each call, and then that summary.' },
  'errno-summary': { help: 'Count each kind of error in the summary. Implies -s, unless -S is given.' },
  'call-graph': {
    value: 'mode',
    complete: ['auto', 'fp', 'dwarf'],
    help: 'Show the stack of each event, and in a summary the lines that made most: auto[,BYTES], fp or dwarf.',
    differs: 'adds auto, and names JavaScript',
  },
  'js-names': {
    value: 'source',
    complete: ['auto', 'preload', 'outside'],
    help: "As for record. With outside, a command makes no calls for perf-node's preload.",
  },
  'kernel-syscall-graph': { help: "Keep the kernel's frames in the stacks of system calls." },
  'max-stack': { value: 'n', help: 'Show at most this many frames. Implies --call-graph auto.' },
  'min-stack': { value: 'n', help: 'Show only events with at least this many frames. Implies --call-graph auto.' },
  flame: {
    value: 'file',
    complete: 'file',
    help: 'Write a flame graph of where the events came from. Implies --call-graph auto, and -s unless -S is given.',
  },
  output: { short: 'o', value: 'file', complete: 'file', help: 'Write to this file and not to standard error.' },
  input: { short: 'i', value: 'file', complete: 'file', help: 'Read a recording, or standard input for -.' },
  force: { short: 'f', help: 'Read the recording even if another user owns it.' },
  time: { short: 'T', help: "Show the clock's time, and not the time since the first event." },
  comm: { help: 'Show the name of each thread. It is on unless --no-comm is given.' },
  libtraceevent_print: { help: 'Show tracepoints as the kernel formats them.' },
  'sort-events': { help: 'Put events in order.', differs: 'they always are' },
  'mmap-pages': { short: 'm', value: 'pages', help: 'The size of each ring, in pages or as in 128M.' },
  'proc-map-timeout': { value: 'ms', help: 'How long reading the maps of one running process may take.' },
} satisfies Record<string, Option>;

export const REFUSED = {
  ...refuse('Use -p, or -G for a cgroup.', 'uid u'),
  ...refuse("It is for debugging perf's own tracer.", 'verbose v', 'tool_stats', 'print-sample'),
  ...refuse('perf-node trace has no BPF maps to dump, and uses no BTF.', 'map-dump', 'force-btf'),
  ...refuse('Use -e sched:sched_stat_runtime, or `perf-node summary --off-cpu`.', 'sched'),
  ...refuse('Use -D and --max-events to trace a part of a run.', 'switch-on', 'switch-off', 'show-on-off-events'),
};

export type Args = Arguments<keyof typeof OPTIONS>;

function parsed<Value>(args: Args, name: keyof typeof OPTIONS, what: string, parse: (text: string) => Value) {
  const text = args.text(name);
  const value = text === undefined ? undefined : parse(text);
  if (text !== undefined && value === undefined) throw invalidArgument(`--${name} takes ${what}, not '${text}'`);
  return value;
}

export function traceOptions(args: Args): TraceOptions {
  const command = args.operands.length > 0 ? args.operands : undefined;
  const [pid, tid, cgroup] = [args.integers('pid', 1), args.integers('tid', 1), args.text('cgroup')];
  if (args.flag('all-cpus') && (pid ?? tid)) throw invalidArgument('-a traces every process, so it excludes -p and -t');
  const wantsAll = args.flag('all-cpus') ?? !(command ?? pid ?? tid ?? args.flag('input'));
  const occurrences = args.occurrences.map((each) => (each.name === 'expr' ? { ...each, name: 'event' } : each));
  const noInherit = args.flag('no-inherit');
  return {
    ...{ command, pid, tid, stdio: command && inheritedDescriptors() },
    cpus: args.text('cpu') ?? (wantsAll ? 'all' : undefined),
    cgroups: cgroup === undefined ? undefined : [cgroup],
    tree: args.flag('tree'),
    inherit: noInherit === undefined ? undefined : !noInherit,
    excludePids: args.integers('filter-pids', 1),
    delayMs: args.integer('delay'),
    events: eventSelectors({ occurrences }),
    syscalls: args.flag('syscalls'),
    pageFaults: parsed(args, 'pf', 'all, maj or min', (text) =>
      Object.hasOwn(PAGE_FAULTS, text) ? PAGE_FAULTS[text] : undefined,
    ),
    minDurationMs: parsed(args, 'duration', 'milliseconds, such as 0.5', (text) =>
      /^(\d+\.?\d*|\.\d+)$/.test(text) ? Number(text) : undefined,
    ),
    failedOnly: args.flag('failure'),
    maxEvents: args.integer('max-events') || undefined,
    callGraph: args.text('call-graph') ?? args.flag('flame'),
    jsNames: args.text('js-names') as RecordOptions['jsNames'],
    kernelStacks: args.flag('kernel-syscall-graph'),
    maxStack: args.integer('max-stack'),
    minStack: args.integer('min-stack'),
    mmapPages: parsed(args, 'mmap-pages', 'a number of pages, or a size such as 4M', parsePages),
    mapTimeoutMs: args.integer('proc-map-timeout'),
  };
}
