import type { Option } from '../../options/command';
import { refuse } from '../../options/refuse';

export const OPTIONS = {
  exec: { short: 'x', value: 'file', complete: 'file', help: 'the program, shared library or .node addon to probe' },
  vmlinux: { short: 'k', value: 'file', complete: 'file', help: 'the kernel as an ELF file, for probes in the kernel' },
  funcs: {
    short: 'F',
    value: 'filter',
    bareValue: '',
    help: "list the functions (default filter: '!_*')",
    differs: 'It lists no variables.',
  },
  line: {
    short: 'L',
    value: 'lines',
    help: 'show which lines can be probed: FUNC[@FILE] or FILE, then maybe :FIRST[+COUNT|-LAST]',
    differs: 'It ends where the function does, and shows the numbers even without the source.',
  },
  vars: {
    short: 'V',
    value: 'point',
    help: 'list the variables at a probe point, with their types',
    differs: 'Types keep their qualifiers, array lengths and parameters.',
  },
  externs: { help: 'with -V: list global variables too' },
  range: {
    help: 'with -V: list all that are in scope, and the offsets at which each has a location',
    differs: 'It also lists what was optimised out, and says what cannot be read.',
  },
  filter: { value: 'filter', help: 'with -F or -V: only names that match these globs, joined by ! & | ( )' },
  add: {
    short: 'a',
    value: 'probe',
    help: 'add a probe: [[GROUP:]EVENT=]POINT [[NAME=]ARGUMENT[:TYPE]...]; an SDT event is the point %PROVIDER:NAME or sdt_PROVIDER:NAME, in -x or in a binary of the build-id cache',
    differs: 'It adds all or nothing, probes a line once, and makes one event of all the places of an SDT event.',
  },
  definition: { short: 'D', value: 'probe', help: 'print what --add would tell the kernel' },
  del: { short: 'd', value: 'filter', help: 'delete the probes that match [GROUP:]EVENT' },
  list: {
    short: 'l',
    value: 'filter',
    bareValue: '',
    help: 'list the probes, or those that match [GROUP:]EVENT',
    differs: 'An event with several places has one line.',
  },
  'dry-run': { short: 'n', help: 'with --add or --del: change nothing' },
  force: { short: 'f', help: 'number an event whose name is taken, instead of failing' },
  'no-inlines': { help: 'leave out the inlined instances of functions' },
  'max-probes': { value: 'count', help: 'the most places that one probe may have (default: 128)' },
  source: { short: 's', value: 'folder', complete: 'folder', help: 'where the source is, if it has moved' },
  symfs: { value: 'folder', complete: 'folder', help: 'look for debug files below this folder' },
  demangle: { help: 'with -F: show C++ and Rust names as in the source (default)' },
  quiet: { short: 'q', help: 'print no warnings, and nothing of what was added or deleted' },
  verbose: { short: 'v', help: 'with --add or --list: print the definitions too' },
} as const satisfies Record<string, Option>;

export const REFUSED = {
  ...refuse('kernel modules cannot be probed through their debug information', 'module m'),
  ...refuse('there is no cache of probes: keep what -D prints', 'cache'),
  ...refuse('-D prints the definitions as kprobe_events takes them', 'bootconfig'),
  ...refuse('--demangle covers the kernel too', 'demangle-kernel'),
  ...refuse('give the file as -x /proc/PID/root/PATH', 'target-ns'),
};
