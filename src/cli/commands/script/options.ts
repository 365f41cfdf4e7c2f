import type { RecordName } from '../../../perfdata/format';
import type { Option } from '../../options/command';
import { INPUT_OPTIONS } from '../../input/recording-input';
import { NO_ADDR2LINE, refuse } from '../../options/refuse';
import { FILTER_OPTIONS, NAME_OPTIONS } from '../../options/sample-options';
import { FIELD_NAMES } from './fields';

export const OPTIONS = {
  ...INPUT_OPTIONS,
  fields: {
    short: 'F',
    value: '[type:]fields',
    complete: FIELD_NAMES,
    help: `what to print, or +field and -field to change the default: ${FIELD_NAMES.join(', ')}`,
    differs: 'The fields of hardware traces, guests and BPF output, srccode and metric are refused.',
  },
  json: { help: 'print each sample as a line of JSON' },
  'dump-raw-trace': {
    short: 'D',
    help: 'also print every record: its place in the file, its bytes and its fields',
    differs: "No record is called unhandled, and the rarer of the recorder's own show only their bytes.",
  },
  ...FILTER_OPTIONS,
  ns: { help: 'print times to the nanosecond' },
  reltime: { help: 'count times from the first line' },
  deltatime: { help: 'count each time from the line before' },
  'hide-call-graph': { short: 'G', help: 'print one line for each sample, without its stack' },
  'max-stack': {
    value: 'n',
    help: 'print at most this many frames of each stack',
    differs: 'The default is no limit, where perf stops at 127.',
  },
  'stop-bt': { value: 'names', help: 'end each stack at the first of these functions' },
  inline: {
    help: 'show inlined functions of native code too (default: JavaScript, and all in DWARF stacks; --no-inline for none)',
    differs: 'Given, it also applies to frame-pointer stacks.',
  },
  'full-source-path': { help: 'print the whole path of each file in the field srcline' },
  ...NAME_OPTIONS,
  header: {
    help: 'first describe the recording and its machine',
    differs: "A few lines differ: unnamed sample bits, the names of BPF programs and the clock's frequency.",
  },
  'header-only': {
    help: 'describe the recording and its machine, and print nothing else',
    differs: "A few lines differ: unnamed sample bits, the names of BPF programs and the clock's frequency.",
  },
  'show-info': { short: 'I', help: "add the machine's topology to the description" },
  'show-task-events': { help: 'also print the forks, exits and changes of name' },
  'show-mmap-events': { help: 'also print the mappings' },
  'show-switch-events': { help: 'also print the context switches' },
  'show-lost-events': { help: 'also print where records were lost' },
  'show-namespace-events': { help: 'also print the namespaces of tasks' },
  'show-cgroup-events': { help: 'also print the cgroups' },
  'show-round-events': { help: "also print the end of each of the recorder's rounds" },
  'show-bpf-events': { help: 'also print the loading and unloading of BPF programs' },
  'show-text-poke-events': { help: "also print the changes to the kernel's code" },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const SHOWN_RECORDS: [OptionName, RecordName[]][] = [
  ['show-task-events', ['COMM', 'FORK', 'EXIT']],
  ['show-mmap-events', ['MMAP', 'MMAP2']],
  ['show-switch-events', ['SWITCH', 'SWITCH_CPU_WIDE']],
  ['show-lost-events', ['LOST']],
  ['show-namespace-events', ['NAMESPACES']],
  ['show-cgroup-events', ['CGROUP']],
  ['show-round-events', ['FINISHED_ROUND']],
  ['show-bpf-events', ['KSYMBOL', 'BPF_EVENT']],
  ['show-text-poke-events', ['KSYMBOL', 'TEXT_POKE']],
];

export const REFUSED = {
  ...refuse(
    'scripts are written in JavaScript, over readSamples() or --json',
    ...['script s', 'gen-script g', 'list l', 'all-cpus a', 'dlfilter', 'dlarg', 'list-dlfilters'],
  ),
  ...refuse(
    'hardware traces are not decoded',
    ...['itrace', 'call-trace', 'call-ret-trace', 'insn-trace', 'xed', 'graph-function', 'max-blocks', 'stitch-lbr'],
  ),
  ...refuse('guests are not named', 'guestmount', 'guestvmlinux', 'guestkallsyms', 'guestmodules', 'guest-code'),
  ...refuse('use -D, `perf-node check`, or openPerfData()', 'dump-unsorted-raw-trace', 'debug-mode d'),
  ...refuse(
    'select by --time, or filter --json',
    'switch-on',
    'switch-off',
    'show-on-off-events',
    'addr-range',
    'per-event-dump',
  ),
  ...refuse('choose the columns with -F', 'Latency L', 'show-kernel-path'),
  ...NO_ADDR2LINE,
  ...refuse('whatever is missing from the names is always reported', 'verbose v'),
};
