import type { Option } from '../../options/command';
import { GROUPING_OPTIONS } from '../../options/grouping-options';
import { INPUT_OPTIONS } from '../../input/recording-input';
import { NO_ADDR2LINE, refuse, refuseLate } from '../../options/refuse';
import { FILTER_OPTIONS, NAME_OPTIONS } from '../../options/sample-options';
import { TUI_OPTION } from '../../tui/choice';

export const OPTIONS = {
  ...INPUT_OPTIONS,
  ...GROUPING_OPTIONS,
  fields: {
    short: 'F',
    value: 'fields',
    help: 'the columns: overhead, overhead_children, overhead_sys, overhead_us, sample, period and any key; +FIELDS adds',
  },
  children: { help: "add each entry's callees in a column, and sort by it (default with stacks; --no-children)" },
  'show-nr-samples': { short: 'n', help: 'add a column with the number of samples' },
  'show-total-period': { help: 'add a column with the sum of the periods' },
  'show-cpu-utilization': { help: 'add columns for the shares in the kernel and in user space' },
  'percent-limit': { value: 'percent', help: 'leave out entries, and branches of call graphs, below this share' },
  hierarchy: { short: 'H', help: 'nest the entries, one level for each sort key' },
  'call-graph': {
    short: 'g',
    value: 'layout',
    bareValue: 'graph,0.5,caller,function,percent',
    help: 'any of: graph, fractal, flat, folded or none; a threshold; a print limit; caller or callee; function, address or srcline; percent, period or count',
    differs: 'It lacks the word branch, and flat gives each stack its own share alone.',
  },
  inverted: { short: 'G', help: 'start call graphs at the callers' },
  'max-stack': {
    value: 'n',
    help: 'use only the innermost n frames of each stack',
    differs: 'There is no limit by default, and the innermost frames are kept in either order.',
  },
  inline: {
    help: 'show inlined functions of native code too (default: JavaScript, and all in DWARF stacks; --no-inline for none)',
    differs: 'It works on frame-pointer stacks too.',
  },
  parent: {
    short: 'p',
    value: 'regex',
    help: "add the key parent: the function in each sample's stack that matches",
    differs: "It takes a regular expression of JavaScript's.",
  },
  'exclude-other': { short: 'x', help: 'only samples that have a parent' },
  'ignore-callees': {
    value: 'regex',
    help: 'count all that these functions call as their own',
    differs: "It takes a regular expression of JavaScript's.",
  },
  ...FILTER_OPTIONS,
  dsos: {
    short: 'd',
    value: 'names',
    help: 'only entries in these binaries',
    differs: 'With children, it selects entries by their own binary, and each keeps all of its callees.',
  },
  symbols: {
    short: 'S',
    value: 'names',
    help: 'only these functions',
    differs: 'With children, it selects entries by their own name, and each keeps all of its callees.',
  },
  'symbol-filter': { value: 'text', help: 'only functions whose name holds this text' },
  'hide-unresolved': { short: 'U', help: 'leave out samples and frames that have no name' },
  group: { help: 'show the events of a group side by side (default); given, it groups all events if none are' },
  'hybrid-merge': {
    help: 'one event for all kinds of core (default); --no-hybrid-merge shows each kind, as perf does',
  },
  'group-sort-idx': { value: 'n', help: 'sort by this event of a group, counting from 0' },
  'branch-stack': {
    short: 'b',
    help: 'report the recorded branches (default where there are any; --no-branch-stack for the samples)',
  },
  'time-quantum': { value: 'time', help: 'the step of the key time, in s, ms, us or ns (default: 100ms)' },
  'column-widths': { short: 'w', value: 'widths', help: 'the width of each column in turn; 0 fits it to its text' },
  ...NAME_OPTIONS,
  stats: {
    help: 'only count the records by type, and the samples by event',
    differs: 'It has a row UNKNOWN, and prints no counts for a file that cannot be read to its end.',
  },
  tasks: {
    help: 'only list the processes and threads, each below its parent',
    differs: 'Tasks with one parent are in the order of their ids.',
  },
  threads: {
    short: 'T',
    help: 'end with the counts that `record -s` noted for each thread',
    differs: 'Threads are in the order of --tasks.',
  },
  'skip-empty': { help: 'leave out record types and events that have a count of 0 (default)' },
  header: {
    help: 'first show what the recording says about itself and its machine',
    differs: "A few lines differ: unnamed sample bits, the names of BPF programs and the clock's frequency.",
  },
  'header-only': {
    help: 'show only that',
    differs: "A few lines differ: unnamed sample bits, the names of BPF programs and the clock's frequency.",
  },
  'show-info': { short: 'I', help: 'add the CPU, cache and memory topology to the header' },
  ...TUI_OPTION,
  samples: {
    value: 'n',
    help: "how many of a function's samples the browser's key s offers (default: 20)",
    differs: 'The key works without it, and the samples are spread evenly over those of the function.',
  },
  stdio: { help: 'print plain text (default, unless on a terminal)' },
  'stdio-color': {
    value: 'when',
    bareValue: 'always',
    complete: ['always', 'never', 'auto'],
    help: 'colour large shares: always, never, or auto for a terminal (default)',
  },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const TEXT_ONLY: OptionName[] = [
  ...(['fields', 'field-separator', 'column-widths', 'hierarchy', 'group', 'group-sort-idx'] as const),
  ...(['show-cpu-utilization', 'stats', 'tasks', 'threads', 'header', 'header-only'] as const),
];

/** Each of these options turns off the interactive view. */
export const PRINTING: OptionName[] = [
  'stdio',
  'stdio-color',
  'json',
  'field-separator',
  'quiet',
  'header',
  'header-only',
  'stats',
  'tasks',
  'threads',
];

export const REFUSED = {
  ...refuse('use --tui, or `perf-node flame`', 'gtk'),
  ...refuse(
    '`perf-node annotate` takes these; the browser has keys and the annotate.* variables',
    ...['source', 'asm-raw', 'disassembler-style M', 'objdump', 'prefix', 'prefix-strip', 'percent-type'],
  ),
  ...refuse('hardware traces are not decoded', 'itrace', 'stitch-lbr'),
  ...refuse('use -b, which counts each branch', 'branch-history', 'total-cycles'),
  ...refuse('use `perf-node script` for the addresses and their sources', 'mem-mode', 'verbose v'),
  ...refuse('use `perf-node script -D`', 'dump-raw-trace D', 'disable-order'),
  ...refuse('use `perf-node script --show-mmap-events`', 'mmaps'),
  ...refuse('-T has one layout, and readTasks() gives its counts as data', 'pretty'),
  ...refuse('use `perf-node script --json` for the fields of a tracepoint', 'raw-trace'),
  ...refuse('select by --time', 'switch-on', 'switch-off', 'show-on-off-events'),
  ...refuse('select by --cpu', 'socket-filter'),
  ...refuse('each event shows its own stacks', 'show-ref-call-graph'),
  ...refuse('the key time has as many digits as --time-quantum needs', 'ns'),
  ...refuse("the kernel's modules are always named", 'modules m'),
  ...refuse('name the source of kernel names with --kallsyms', 'ignore-vmlinux'),
  ...NO_ADDR2LINE,
  ...refuseLate('write --show-cpu-utilization', 'showcpuutilization'),
};
