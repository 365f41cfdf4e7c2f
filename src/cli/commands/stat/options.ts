import type { Arguments } from '../../options/arguments';
import type { Option, RefusedOption } from '../../options/command';
import { EVENT_OPTIONS } from '../../options/event-options';

const BREAKDOWN_OPTIONS = {
  'no-aggr': { short: 'A', help: 'Give the counts of each CPU.' },
  'per-core': { help: 'Give the counts of each core.' },
  'per-cache': {
    value: 'level',
    optionalValue: true,
    complete: ['L1', 'L2', 'L3', 'L4'],
    late: true,
    help: 'Give the counts of each group of CPUs that share a cache: the last level, or one from L1 to L4.',
    differs:
      'As in perf 6.12, but a level that the machine lacks is an error, and `stat report` needs the option again.',
  },
  'per-cluster': {
    late: true,
    help: 'Give the counts of each cluster of cores.',
    differs: 'As in perf 6.12, but not from a file, which does not say what the clusters were.',
  },
  'per-die': { help: 'Give the counts of each die.' },
  'per-socket': { help: 'Give the counts of each socket.' },
  'per-node': { help: 'Give the counts of each NUMA node.' },
} satisfies Record<string, Option>;

export const FORMAT_OPTIONS = {
  'field-separator': {
    short: 'x',
    value: 'separator',
    help: 'Print CSV, with this between the fields.',
    differs: 'A further metric stays in the metric columns, and names are escaped so that they stay one inert field.',
  },
  'json-output': {
    short: 'j',
    help: 'Print one JSON object a line.',
    differs: 'Every line is valid JSON, and the unit of no metric is "" rather than "(null)".',
  },
  'big-num': { short: 'B', help: 'Group digits as the locale does. On by default, but never in CSV or JSON.' },
  'metric-only': {
    help: 'Print the metrics alone, side by side.',
    differs: 'The titles always match the columns, and JSON is one object a line, keyed by metric.',
  },
} satisfies Record<string, Option>;

export const STAT_OPTIONS = {
  ...EVENT_OPTIONS,
  detailed: { short: 'd', help: 'Add cache events; give it up to three times for more.' },
  null: { short: 'n', help: 'Add no events to those of -e, so that by default only time is measured.' },
  group: { short: 'g', help: 'Schedule all the events together.' },
  'all-user': { help: 'Count every event in user mode only.' },
  'all-kernel': { help: 'Count every event in kernel mode only.' },
  cputype: {
    value: 'type',
    complete: ['core', 'atom'],
    help: "On a hybrid machine, count the processor's events on one kind of core.",
    differs: 'It limits the aliases of PMUs too.',
  },
  scale: { help: 'Estimate the whole of a multiplexed count. On by default; --no-scale gives what was counted.' },

  metrics: {
    short: 'M',
    value: 'metrics',
    help: 'Metrics or groups of them, separated by commas; see `perf-node list metric`.',
    differs:
      "The built-in metrics are over generic events, and a vendor's need tables (see `tables`). Each -M adds to the last.",
  },
  'metric-tables': {
    value: 'folder',
    complete: 'folder',
    help: "Read a vendor's metrics and events from this folder of JSON files.",
  },
  'metric-no-group': { help: "Schedule a metric's events one by one rather than together." },
  'metric-no-merge': { help: 'Give each metric events of its own, even where another counts the same.' },
  topdown: { help: "Show where the processor's pipeline slots go. Implies --metric-only." },
  'td-level': { value: 'level', help: 'How deep --topdown goes: 1, 2, or 0 for as deep as the processor does.' },
  transaction: { short: 'T', help: 'Count the events of transactional memory.' },
  'smi-cost': { help: 'Show the share of cycles lost to system management interrupts. Implies --metric-only.' },

  pid: {
    short: 'p',
    value: 'pids',
    complete: 'pid',
    help: 'Count these running processes, with all their threads.',
    differs: 'Beside -a, -C or -t it is refused, where perf drops one of the two.',
  },
  tid: { short: 't', value: 'tids', complete: 'pid', help: 'Count these running threads.' },
  'all-cpus': { short: 'a', help: 'Count everything on every CPU. This is the default when there is no target.' },
  cpu: { short: 'C', value: 'cpus', help: 'Count everything on these CPUs, as in 0-3,8.' },
  'bpf-prog': {
    short: 'b',
    value: 'ids',
    help: 'Count only while these BPF programs run. They need BTF. Each run includes part of the hooks that read the counter.',
    differs: 'It can be limited with -C.',
  },
  'bpf-counters': {
    help: 'Share one counter for each event and CPU among all sessions that ask, so that they need not take turns. Needs root, libbpf 1 and Linux 5.11. The modifier b and stat.bpf-counter-events do it for single events.',
    differs:
      'Children are counted, and a command from its exec. Cgroups and uncore and hybrid PMUs are refused, as groups are.',
  },
  'bpf-attr-map': {
    value: 'path',
    complete: 'file',
    help: 'The pinned map through which sessions share counters. Default: /sys/fs/bpf/perf_node_attr_map.',
    differs: "The map has a format of its own, so no counter is shared with perf, and perf's map is refused.",
  },
  'no-inherit': { short: 'i', help: 'Leave out the threads and processes that the target starts.' },
  cgroup: {
    short: 'G',
    value: 'cgroups',
    help: 'With -a or -C, limit the preceding events to these cgroups, one for each in turn or one for all.',
    differs: 'After one cgroup for several events, the next -G goes on with the events that follow them.',
  },
  'for-each-cgroup': {
    value: 'cgroups',
    help: 'With -a or -C, count all the events in each of these cgroups. A regular expression stands for those it matches.',
    differs: 'Matches come sorted, and a plain name stays exact beside a pattern.',
  },

  ...BREAKDOWN_OPTIONS,
  'per-thread': { help: 'Give the counts of each thread of -p, -t or -a.' },
  'percore-show-thread': { help: "With -A, give each CPU its core's sum for events with the term percore." },
  'no-merge': { help: 'Give the counts of each PMU of an event, such as each memory controller.' },
  'hybrid-merge': { help: 'Add up the kinds of core of a hybrid machine.' },

  repeat: {
    short: 'r',
    value: 'n',
    help: 'Run the command n times, and print means with their standard errors. With 0, print run after run until interrupted.',
    differs: 'Values are true means, a run cut short is dropped, and the status is that of the first run that failed.',
  },
  table: { help: 'With -r, list the time of each run.' },
  pre: {
    value: 'command',
    help: 'Run this shell command before each run.',
    differs: 'If it fails, the runs end and its status is ours.',
  },
  post: {
    value: 'command',
    help: 'Run this shell command after each run that does not fail.',
    differs: 'If it fails, the runs end and its status is ours.',
  },
  sync: { short: 'S', help: 'Write out all file systems before each run.' },
  delay: {
    short: 'D',
    value: 'ms',
    help: 'Start counting this long after the command. With -1, wait for --control to enable the events.',
    differs: 'A command that ends sooner ends the wait.',
  },
  control: {
    value: 'channel',
    help: 'Take the commands enable, disable, ping and stop from fifo:CONTROL[,ACK] or fd:CONTROL[,ACK].',
    differs: 'Time for which the events are off is not elapsed time, and stop ends the measurement.',
  },
  timeout: {
    value: 'ms',
    help: 'Stop after this long, and end the command.',
    differs: 'It may be under 10 ms, and SIGKILL follows a SIGTERM that is ignored for 10 s.',
  },
  'interval-print': {
    short: 'I',
    value: 'ms',
    help: 'Print the counts of each interval of this length.',
    differs:
      'Intervals do not drift, metrics use their real length, and those under 50 ms are printed ten times a second.',
  },
  'interval-count': { value: 'n', help: 'Stop counting after this many intervals.' },
  'interval-clear': {
    help: 'Clear the terminal before each interval.',
    differs: 'It is refused without a terminal, as the latest releases of perf 6.1 do.',
  },
  summary: { help: 'Print the totals after the intervals.' },
  'no-csv-summary': { help: 'Leave the word "summary" off those totals in CSV.' },

  ...FORMAT_OPTIONS,
  output: {
    short: 'o',
    value: 'file',
    complete: 'file',
    help: 'Print to this file instead of standard error.',
    differs: 'The file is emptied only once there are results, and JSON has no "# started on" line.',
  },
  append: { help: 'Add to the end of the output file.' },
  'log-fd': { value: 'fd', help: 'Print to this descriptor instead of standard error.' },
  quiet: { help: 'Print no counts and no warnings.' },
  verbose: {
    short: 'v',
    help: "Also give raw counts and the reason for each missing one; twice, each event's attr.",
    differs: 'The text is our own, and always goes to standard error.',
  },
} satisfies Record<string, Option>;

export const RECORD_OPTIONS = {
  ...STAT_OPTIONS,
  repeat: { short: 'r', value: 'n', help: 'Only 1: a file holds one run.' },
  output: {
    short: 'o',
    value: 'file',
    complete: 'file',
    help: 'The file to write, or - for standard output. Default: standard output if it is a pipe, else perf.data.',
    differs: "In pipe mode the command's standard output goes to standard error, so that it cannot damage the stream.",
  },
} satisfies Record<string, Option>;

export const REPORT_OPTIONS = {
  input: {
    short: 'i',
    value: 'file',
    complete: 'file',
    help: 'The file of counts, or - for standard input. Default: standard input if it is a pipe, else perf.data.',
  },
  force: { short: 'f', help: "Read it even if it is another user's." },
  ...BREAKDOWN_OPTIONS,
  ...FORMAT_OPTIONS,
} satisfies Record<string, Option>;

export type StatArguments = Arguments<keyof typeof STAT_OPTIONS>;

export const REFUSED_OPTIONS: Record<string, RefusedOption> = {
  'metric-no-threshold': { late: true, reason: "No events are added for a metric's threshold anyway." },
  'record-tpebs': { late: true, reason: 'Retirement latencies are not sampled.' },
  iostat: { reason: 'Name the uncore_iio events with -e instead.' },
};
