import type { Option } from '../../options/command';
import { EVENT_OPTIONS } from '../../options/event-options';
import { NO_ADDR2LINE, refuse, refuseLate } from '../../options/refuse';
import { TUI_OPTION } from '../../tui/choice';
import { OPTIONS as RECORD } from '../record/table';
import { OPTIONS as REPORT } from '../report/options';

/** Drops the short option, because perf top uses some of report's letters for other options. */
const unlettered = (option: Option): Option => ({ ...option, short: undefined });

/** Read as `record` reads them. */
export const SAMPLING_OPTIONS = {
  pid: { ...RECORD.pid, help: 'sample running processes, and the children that they start' },
  tid: { ...RECORD.tid, help: 'sample running threads' },
  'all-cpus': { ...RECORD['all-cpus'], help: 'sample everything on all CPUs (default)' },
  cpu: { ...RECORD.cpu, help: 'sample everything on these CPUs, as in 0-3,8' },
  cgroup: { ...RECORD.cgroup, help: 'sample only this cgroup, or one for each event in order' },
  tree: { help: 'with -p, also sample the processes that descend from them' },
  'no-inherit': { ...RECORD['no-inherit'], help: 'do not follow new threads and child processes' },
  event: { ...RECORD.event, help: 'events, separated by commas (default: cycles, else cpu-clock)' },
  filter: { ...EVENT_OPTIONS.filter, help: 'keep only the hits of the preceding tracepoint that match' },
  'pfm-events': { ...EVENT_OPTIONS['pfm-events'], help: "events by their vendor's names, in libpfm4's syntax" },
  freq: { ...RECORD.freq, help: 'samples a second (default: 4000, or 999 with --call-graph auto)' },
  count: { ...RECORD.count, help: 'take a sample every this many events' },
  'mmap-pages': { short: 'm', value: 'pages|size', help: 'the size of each ring, as in 256 or 4M' },
  'proc-map-timeout': { value: 'ms', help: 'how long reading the maps of one process may take (default: 500)' },
} satisfies Record<string, Option>;

/** Read as `report` reads them. */
export const TABLE_OPTIONS = {
  sort: {
    ...REPORT.sort,
    help: 'what tells entries apart, as in report (default: comm,dso,symbol)',
    differs:
      'The default has comm. It adds tid and tgid, and lacks time, trace and the keys for branches, memory accesses, weights, sizes and cgroups.',
  },
  fields: unlettered(REPORT.fields),
  children: {
    help: "add each entry's callees in a column, and sort by it (default with -g; --no-children)",
    differs: 'It implies -g.',
  },
  'show-nr-samples': REPORT['show-nr-samples'],
  'show-total-period': REPORT['show-total-period'],
  'percent-limit': REPORT['percent-limit'],
  percentage: REPORT.percentage,
  'only-js': { help: `${REPORT['only-js'].help}; it samples with --call-graph auto` },
  hierarchy: REPORT.hierarchy,
  'ignore-callees': REPORT['ignore-callees'],
  comms: unlettered(REPORT.comms),
  dsos: unlettered(REPORT.dsos),
  symbols: unlettered(REPORT.symbols),
  'column-widths': REPORT['column-widths'],
  'full-source-path': REPORT['full-source-path'],
  vmlinux: { ...REPORT.vmlinux, help: 'the running kernel, as an ELF file' },
  kallsyms: { ...REPORT.kallsyms, help: 'a copy of /proc/kallsyms' },
  inline: REPORT.inline,
  demangle: REPORT.demangle,
  'demangle-kernel': REPORT['demangle-kernel'],
  'source-maps': REPORT['source-maps'],
  'merge-tiers': REPORT['merge-tiers'],
} satisfies Record<string, Option>;

export const OPTIONS = {
  ...SAMPLING_OPTIONS,
  g: {
    short: 'g',
    shortOnly: true,
    help: 'sample and show call graphs, by frame pointers unless configured otherwise',
  },
  'call-graph': {
    value: 'method[,size][,layout]',
    complete: RECORD['call-graph'].complete,
    help: "as -g, by auto[,BYTES] (recommended), fp[,DEPTH], dwarf[,BYTES] or lbr, and then any words of report's -g",
    differs: 'auto is new, and the word branch is missing.',
  },
  'max-stack': REPORT['max-stack'],
  hide_kernel_symbols: {
    short: 'K',
    help: 'sample user space only',
    differs: 'The kernel is not sampled, so shares are of the rest.',
  },
  hide_user_symbols: {
    short: 'U',
    help: 'sample the kernel only',
    differs: 'User space is not sampled, so shares are of the rest.',
  },
  delay: {
    short: 'd',
    value: 'seconds',
    help: 'the time between two refreshes (default: 2)',
    differs: 'It takes fractions, from 0.1.',
  },
  zero: { short: 'z', help: 'show only the samples since the last refresh' },
  ...TABLE_OPTIONS,
  'group-sort-idx': REPORT['group-sort-idx'],
  ...TUI_OPTION,
  stdio: {
    help: 'print a table at each refresh (default, unless on a terminal)',
    differs: 'The tables follow one another, in the layout of report, and no keys are read.',
  },
  'stdio-color': REPORT['stdio-color'],
  entries: { short: 'E', value: 'n', help: 'the most entries in a printed table (default: 20)' },
  'no-bpf-event': { help: 'follow no BPF programs as they are loaded (it never does)' },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

/** Any of these options turns off the interactive browser. */
export const PRINTING: OptionName[] = ['stdio', 'stdio-color', 'entries'];

export const REFUSED = {
  ...refuse('use `perf-node record -b` and `perf-node report`', 'branch-any b', 'branch-filter j', 'stitch-lbr'),
  ...refuse('use --percent-limit', 'count-filter f'),
  ...refuse('use `-p "$(pgrep -d, -u USER)"`, or -G', 'uid u'),
  ...refuse('start perf-node under chrt', 'realtime r'),
  ...refuse("write the events in braces: -e '{cycles,instructions}'", 'group'),
  ...refuse('press a in the browser', 'sym-annotate'),
  ...refuse(
    '`perf-node annotate` takes these; the browser has keys and the annotate.* variables',
    ...['source', 'asm-raw', 'disassembler-style M', 'objdump', 'prefix', 'prefix-strip'],
  ),
  ...refuse('errors name their cause, and the browser lists the warnings', 'verbose v', 'dump-symtab D'),
  ...refuse('select a cgroup with -G', 'all-cgroups'),
  ...refuse('the namespaces of a process are found without it', 'namespaces'),
  ...refuse('top reads no recording, so there is no owner to doubt', 'force'),
  ...refuse('one native thread empties the rings; if samples are lost, raise -m', 'overwrite', 'num-thread-synthesize'),
  ...refuse('use `perf-node record` and `perf-node script` for the fields of a tracepoint', 'raw-trace'),
  ...refuse('press f in the browser to pause and resume', 'switch-on', 'switch-off', 'show-on-off-events'),
  ...refuse('name the source of kernel names with --kallsyms', 'ignore-vmlinux'),
  ...NO_ADDR2LINE,
  ...refuseLate('use `perf-node record -b` and `perf-node report`', 'branch-history'),
};
