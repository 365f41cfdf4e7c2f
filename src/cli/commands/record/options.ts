// From the command line to the library's options.
import { fstatSync } from 'node:fs';
import { invalidArgument } from '../../../base/errors';
import { ringArea } from '../../../native/ring';
import type { OutputOptions, RecordOptions, RecordTarget, SampleOptions } from '../../../record/options';
import type { Arguments } from '../../options/arguments';
import { eventSelectors } from '../../options/event-options';
import { inheritedDescriptors, descriptorsWithStdoutOnStderr } from '../../process/inherited-descriptors';
import { isTerminal } from '../../io/output';
import type { OPTIONS } from './table';

type Name = keyof typeof OPTIONS;
type Args = Arguments<Name>;

const STANDARD_OUTPUT = 1;
const BYTES = { B: 1, K: 2 ** 10, M: 2 ** 20, G: 2 ** 30 };
const MILLISECONDS = { s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** A whole number followed by one of the units. */
function quantity(text: string, units: Partial<Record<string, number>>): number | undefined {
  const [, number, unit = ''] = /^(\d+)([a-z]?)$/i.exec(text) ?? [];
  const factor = units[unit];
  return number === undefined || factor === undefined ? undefined : Number(number) * factor;
}

function parsed<Value>(args: Args, name: Name, expected: string, parse: (text: string) => Value | undefined) {
  const text = args.text(name);
  const value = text === undefined ? undefined : parse(text);
  if (text !== undefined && value === undefined) throw invalidArgument(`--${name} takes ${expected}, not '${text}'`);
  return value;
}

function eitherOf(args: Args, user: Name, kernel: Name): 'user' | 'kernel' | undefined {
  if (args.flag(user) && args.flag(kernel)) throw invalidArgument(`--${user} and --${kernel} exclude each other`);
  if (args.flag(user)) return 'user';
  return args.flag(kernel) ? 'kernel' : undefined;
}

const opposite = (flag: boolean | undefined): boolean | undefined => (flag === undefined ? undefined : !flag);

function targetOf(args: Args, toStandardOutput: boolean): RecordTarget {
  const command = args.operands.length > 0 ? args.operands : undefined;
  const pid = args.integers('pid', 1);
  const tid = args.integers('tid', 1);
  const cgroups = args.all('cgroup').flatMap((names) => names.split(','));
  if (args.flag('all-cpus') && (pid ?? tid))
    throw invalidArgument('-a records every process, so it excludes -p and -t');
  const stdio = command && (toStandardOutput ? descriptorsWithStdoutOnStderr() : inheritedDescriptors());
  return {
    ...{ command, stdio, pid, tid },
    cpus: args.text('cpu') ?? (args.flag('all-cpus') || !(command ?? pid ?? tid) ? 'all' : undefined),
    cgroups: cgroups.length > 0 ? cgroups : undefined,
    tree: args.flag('tree'),
    inherit: opposite(args.flag('no-inherit')),
    perThread: args.flag('per-thread'),
  };
}

function samplingOf(args: Args): SampleOptions {
  const registers = args.flag('user-regs') ? (args.text('user-regs')?.split(',') ?? true) : undefined;
  return {
    events: eventSelectors(args),
    frequency: args.text('freq') === 'max' ? 'max' : args.integer('freq', 1),
    strictFrequency: args.flag('strict-freq'),
    period: args.integer('count', 1, Number.MAX_SAFE_INTEGER),
    callGraph: args.text('call-graph') ?? args.flag('call-graph') ?? args.flag('g'),
    branchFilter: args.text('branch-filter') ?? (args.flag('branch-any') ? 'any' : undefined),
    userRegisters: registers,
    fields: {
      time: args.flag('timestamp'),
      period: args.flag('period'),
      cpu: args.flag('sample-cpu'),
      identifier: args.flag('sample-identifier'),
      address: args.flag('data'),
      physicalAddress: args.flag('phys-data'),
      dataPageSize: args.flag('data-page-size'),
      codePageSize: args.flag('code-page-size'),
      weight: args.flag('weight'),
      transaction: args.flag('transaction'),
      raw: args.flag('raw-samples'),
      cgroup: args.flag('all-cgroups'),
    },
    privilege: eitherOf(args, 'all-user', 'all-kernel'),
    callchainPart: eitherOf(args, 'user-callchains', 'kernel-callchains'),
    clock: args.text('clockid'),
    switchEvents: args.flag('switch-events'),
    threadCounts: args.flag('stat'),
    offCpu: args.flag('off-cpu'),
    stallMs: args.integer('stall-ms'),
  };
}

function parseSwitch(text: string): OutputOptions['switchOutput'] {
  const bytes = quantity(text, BYTES);
  const ms = quantity(text, MILLISECONDS);
  if (text === 'signal') return true;
  return (bytes ?? ms) === undefined ? undefined : { bytes, ms };
}

export function parsePages(text: string): number | undefined {
  const bytes = quantity(text.toUpperCase(), BYTES);
  return bytes === undefined ? quantity(text, { '': 1 }) : Math.ceil(bytes / ringArea().pageSize);
}

function parseDelay(text: string): RecordOptions['delayMs'] {
  if (/^(-1|\d+)$/.test(text)) return Number(text);
  if (!/^\d+-\d+(,\d+-\d+)*$/.test(text)) return undefined;
  return text.split(',').map((span) => [parseInt(span), Number(span.slice(span.indexOf('-') + 1))]);
}

function buildIdsOf(args: Args): OutputOptions['buildIds'] {
  if (args.flag('buildid-mmap')) return 'mmap';
  if (args.flag('no-buildid')) return 'skip';
  if (args.flag('no-buildid-cache')) return 'no-cache';
  return args.flag('no-buildid-cache') === false ? 'cache' : undefined;
}

/** As in perf, a pipe on standard output takes the recording unless a file is named. */
function destinationOf(args: Args): string | number | undefined {
  const named = args.text('output');
  const needsFile = args.flag('switch-output') ?? args.flag('timestamp-filename') ?? args.flag('overwrite');
  if (named === undefined) return !needsFile && fstatSync(STANDARD_OUTPUT).isFIFO() ? STANDARD_OUTPUT : undefined;
  if (named !== '-') return named;
  if (isTerminal(STANDARD_OUTPUT)) throw invalidArgument('a recording is not for a terminal', 'Pipe or redirect it.');
  return STANDARD_OUTPUT;
}

export function recordOptions(args: Args): RecordOptions {
  const output = destinationOf(args);
  return {
    ...targetOf(args, output === STANDARD_OUTPUT || output === '/dev/stdout'),
    ...samplingOf(args),
    output,
    compression: args.integer('compression-level', 0, 22) ?? args.flag('compression-level'),
    mmapPages: parsed(args, 'mmap-pages', 'a number of pages, or a size such as 4M', parsePages),
    threads: args.text('threads') ?? args.flag('threads'),
    maxSize: parsed(args, 'max-size', 'a size such as 100M', (text) =>
      quantity(text.toUpperCase(), { ...BYTES, '': 1 }),
    ),
    switchOutput:
      parsed(args, 'switch-output', "'signal', a size such as 100M, or a time such as 30s", parseSwitch) ??
      (args.flag('switch-output') ? true : undefined),
    maxFiles: args.integer('switch-max-files', 1),
    timestampFilename: args.flag('timestamp-filename'),
    overwrite: args.flag('overwrite'),
    buildIds: buildIdsOf(args),
    synth: args.text('synth'),
    mapTimeoutMs: args.integer('proc-map-timeout'),
    js: opposite(args.flag('no-js')),
    jsNames: args.text('js-names') as RecordOptions['jsNames'],
    perfMap: args.flag('perf-map'),
    delayMs: parsed(args, 'delay', 'milliseconds, -1, or spans such as 10-20,30-40', parseDelay),
    control: args.text('control'),
    config: true,
  };
}
