import type { Option, RefusedOption } from '../../command';
import { EVENT_OPTIONS } from '../../event-options';

export const STAT_OPTIONS = {
  ...EVENT_OPTIONS,
  detailed: { short: 'd', help: 'Add cache events; give it up to three times for more.' },
  pid: { short: 'p', value: 'pids', complete: 'pid', help: 'Count these running processes, with all their threads.' },
  tid: { short: 't', value: 'tids', complete: 'pid', help: 'Count these running threads.' },
  'all-cpus': { short: 'a', help: 'Count everything on every CPU. This is the default when there is no target.' },
  cpu: { short: 'C', value: 'cpus', help: 'Count everything on these CPUs, as in 0-3,8.' },
  'no-inherit': { short: 'i', help: 'Leave out the threads and processes that the target starts.' },
  repeat: { short: 'r', value: 'n', help: 'Run the command n times, and print means with their standard errors.' },
  'interval-print': { short: 'I', value: 'ms', help: 'Print the counts of each interval of this length.' },
  timeout: { value: 'ms', help: 'Stop after this long, and end the command.' },
  'field-separator': { short: 'x', value: 'separator', help: 'Print CSV, with this between the fields.' },
  'json-output': { short: 'j', help: 'Print one JSON object a line.' },
  'big-num': { short: 'B', help: 'Group digits as the locale does. On by default, but never in CSV or JSON.' },
  output: { short: 'o', value: 'file', complete: 'file', help: 'Print to this file instead of standard error.' },
  append: { help: 'Add to the end of the output file.' },
  verbose: { short: 'v', help: "Also give raw counts and the reason for each missing one; twice, each event's attr." },
} satisfies Record<string, Option>;

export type StatOptionName = keyof typeof STAT_OPTIONS;

const NO_BPF = 'perf-node loads no BPF programs.';

export const REFUSED_OPTIONS: Record<string, RefusedOption> = {
  'bpf-prog': { short: 'b', reason: NO_BPF },
  'bpf-counters': { reason: NO_BPF },
  'bpf-attr-map': { reason: NO_BPF },
  iostat: { reason: 'Name the uncore_iio events with -e instead.' },
};
