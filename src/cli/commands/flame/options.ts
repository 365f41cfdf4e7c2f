import type { Option } from '../../options/command';
import { MODEL_OPTIONS } from '../../input/model-input';
import { OPTIONS as RECORD } from '../record/table';

export const DEFAULT_OUTPUT = 'flame.html';

/** The options that apply only when there is something to record. */
export const RECORDING_OPTIONS = {
  'all-cpus': { short: 'a', help: 'record everything on all CPUs' },
  'off-cpu': { help: 'also record where threads wait, and open the page on that' },
  freq: { ...RECORD.freq, help: 'samples a second (default: 999; 4000 unless the call graph is auto)' },
  count: { ...RECORD.count, help: 'take a sample every this many events' },
  'call-graph': {
    ...RECORD['call-graph'],
    help: 'auto[,BYTES] (default), fp[,DEPTH], dwarf[,BYTES] or lbr',
    differs: undefined,
  },
  delay: { ...RECORD.delay, help: 'start sampling after this many milliseconds' },
  'mmap-pages': { ...RECORD['mmap-pages'], help: 'the size of each ring, as in 256 or 4M', differs: undefined },
  filter: { ...RECORD.filter, help: 'keep only the hits of the preceding tracepoint that match' },
  'stall-ms': { value: 'ms', help: 'an event loop that does not poll for this long has stalled (default: 100)' },
  tree: { help: 'with -p, also record the processes that descend from them' },
  'js-names': { ...RECORD['js-names'], help: 'where names come from: auto (default), preload or outside' },
  'no-js': { help: 'do not name JavaScript functions' },
  keep: { value: 'file', complete: 'file', help: 'keep the recording, as this file' },
  'no-buildid-cache': { short: 'N', help: 'with --keep, do not copy the binaries to the build-id cache' },
} satisfies Record<string, Option>;

/** These say what to record or, with -i, what to show. */
export const TARGET_OPTIONS = {
  pid: { ...RECORD.pid, help: 'attach to these processes; with -i, show only them' },
  tid: { ...RECORD.tid, help: 'attach to these threads; with -i, show only them' },
  cpu: { ...MODEL_OPTIONS.cpu, help: 'record these CPUs; with -i, show only them' },
  event: {
    ...RECORD.event,
    help: 'the events to record (default: cpu-clock); with -i, the one that the page opens on',
  },
} satisfies Record<string, Option>;

/** The options that `flame` and `summary` share. */
export const SOURCE_OPTIONS = {
  'no-source': { help: 'leave out the text of source lines' },
  ...RECORDING_OPTIONS,
  ...MODEL_OPTIONS,
  ...TARGET_OPTIONS,
  comms: { ...MODEL_OPTIONS.comms, short: undefined },
  quiet: { short: 'q', help: 'say nothing but warnings and errors' },
} satisfies Record<string, Option>;

export type SourceOption = keyof typeof SOURCE_OPTIONS;

export const OPTIONS = {
  output: {
    short: 'o',
    value: 'file',
    complete: 'file',
    help: `the page, or - for standard output (default: ${DEFAULT_OUTPUT})`,
  },
  title: { value: 'text', help: 'the heading of the page (default: the command, or the file)' },
  ...SOURCE_OPTIONS,
} satisfies Record<string, Option>;

export type OptionName = keyof typeof OPTIONS;
