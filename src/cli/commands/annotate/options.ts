import { DISASSEMBLER_STYLES } from '../../../annotate/disassemble';
import type { Option } from '../../options/command';
import { INPUT_OPTIONS } from '../../input/recording-input';
import { NO_ADDR2LINE, refuse, refuseLate } from '../../options/refuse';
import { FILTER_OPTIONS, NAME_OPTIONS } from '../../options/sample-options';
import { PERCENT_TYPES } from './display';

const { comms, pid, tid, cpu, time } = FILTER_OPTIONS;
import { TUI_OPTION } from '../../tui/choice';

export const OPTIONS = {
  ...INPUT_OPTIONS,
  symbol: {
    short: 's',
    value: 'name',
    help: 'only this function (default: all that have samples, the hottest first)',
    differs: 'It may be repeated, takes the name of a JavaScript function too, and is an error if that has no samples.',
  },
  dsos: { short: 'd', value: 'names', help: 'only functions in these binaries' },
  ...{ comms, pid, tid, cpu, time },
  event: { short: 'e', value: 'name', help: 'only this event (default: each in turn)' },
  group: { help: 'show the events of a group side by side (default); given, it groups all events' },
  'percent-limit': { value: 'percent', help: 'leave out functions below this share of their event' },
  'skip-missing': {
    help: 'leave out functions that cannot be annotated',
    differs: 'Without it, each is listed with its reason, and the others follow.',
  },
  ...TUI_OPTION,
  stdio: { help: 'print addresses and a share for each instruction (default, unless on a terminal)' },
  stdio2: { help: "print the browser's layout: offsets, arrows and only the shares that are not 0" },
  json: { help: 'print one JSON document' },
  'stdio-color': {
    value: 'when',
    bareValue: 'always',
    complete: ['always', 'never', 'auto'],
    help: 'use colours: always, never, or auto for a terminal (default)',
    differs: 'It applies to --stdio2 too.',
  },
  'show-nr-samples': { short: 'n', help: 'show numbers of samples in place of shares' },
  'show-total-period': { help: 'show sums of periods in place of shares' },
  'percent-type': {
    value: 'type',
    complete: PERCENT_TYPES,
    help: 'shares are of the function or the recording, by period or by samples: local-period (default), local-hits, global-period or global-hits',
  },
  source: { help: 'show source lines among the instructions (default; --no-source for none)' },
  'print-line': { short: 'l', help: 'first list the hottest source lines, and add its line to each hot instruction' },
  'full-paths': { short: 'P', help: 'give files by their whole path' },
  'asm-raw': { help: 'show the bytes of each instruction' },
  'disassembler-style': {
    short: 'M',
    value: 'style',
    complete: DISASSEMBLER_STYLES,
    help: 'the syntax of x86-64 instructions: att (default) or intel',
    differs: "It takes none of objdump's other options.",
  },
  prefix: {
    value: 'folder',
    complete: 'folder',
    help: 'look for the sources of native code below this folder',
    differs: 'It applies to relative paths too.',
  },
  'prefix-strip': { value: 'n', help: 'with --prefix, first drop this many folders from the start of each path' },
  ...NAME_OPTIONS,
  quiet: { short: 'q', help: 'print no warnings about the samples', differs: 'Damage to the file is still reported.' },
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;

export const TEXT_ONLY: OptionName[] = [
  ...(['stdio', 'stdio2', 'stdio-color', 'show-nr-samples', 'show-total-period', 'percent-type'] as const),
  ...(['print-line', 'full-paths', 'asm-raw'] as const),
];

/** Any of these options turns off the interactive browser. */
export const PRINTING: OptionName[] = ['stdio', 'stdio2', 'stdio-color', 'json', 'print-line'];

export const REFUSED = {
  ...refuse('instructions are read by capstone, within the process', 'objdump'),
  ...refuse('hardware traces are not decoded', 'itrace'),
  ...refuse('use `perf-node script -D`', 'dump-raw-trace D'),
  ...refuse('use --json for every address and count', 'verbose v'),
  ...refuse("the kernel's modules are always named", 'modules m'),
  ...refuse("a vmlinux is used only if it has the recorded kernel's build id", 'ignore-vmlinux'),
  ...NO_ADDR2LINE,
  ...refuseLate('use --tui', 'gtk'),
  ...refuseLate('samples are not traced to the types of their data', 'data-type', 'type-stat', 'insn-stat'),
  ...refuseLate('choose an event with -e', 'skip-empty'),
};
