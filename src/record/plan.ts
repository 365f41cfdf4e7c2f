// Checks the options of a recording and fills in what the configuration and the defaults decide.
import { checkWhole, LONGEST_MS, oneOf } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import type { WarningKind } from '../base/warning';
import type { Settings } from '../config/settings';
import { ringArea } from '../native/ring';
import { requireZstd } from '../native/zstd';
import { checkStallMs } from '../stalls/limit';
import { readKernelNumber } from '../system/files';
import { autoCallGraphUnavailable } from './sample-rewriter';
import type { Tracer } from './extension';
import type { RecordOptions } from './options';
import { type RingThread, ringThreadsFor } from './thread-layout';
import {
  type CallGraph,
  LARGEST_STACK_COPY,
  parseBranchFilter,
  parseCallGraph,
  parseClock,
  parseSynth,
  registerMask,
} from './vocabulary';

export const RECORD_SETTINGS = [
  'call-graph.record-mode',
  'call-graph.dump-size',
  'record.call-graph',
  'record.build-id',
  'record.debuginfod',
  'buildid.dir',
  'core.proc-map-timeout',
] as const;

export type RecordSettings = Settings<(typeof RECORD_SETTINGS)[number]>;
export type Warn = (message: string, kind?: WarningKind) => void;

export interface Plan {
  options: RecordOptions;
  /** The rate that the user chose, if they did. */
  rate: { freq: boolean; samplePeriod: bigint } | undefined;
  defaultFrequency: bigint;
  /** Whether to fall back to cpu-clock even when `cycles` was asked for by name. */
  fallsBackToClock?: boolean;
  tracer?: Tracer;
  callGraph: CallGraph | undefined;
  /** Whether `--call-graph auto` can work here. Calling it loads libdw, and warns if that fails. */
  canUnwind(): boolean;
  jsNames: NonNullable<RecordOptions['jsNames']>;
  /** Node is expected, so samples bring some of their stack even if the call graph does not ask for it. */
  borrowsStack: boolean;
  branchSampleType: bigint;
  userRegisters: bigint;
  clockid: number | undefined;
  compression: number;
  ringThreads: RingThread[];
  buildIds: NonNullable<RecordOptions['buildIds']>;
  buildIdDirectory: string | undefined;
  /** The servers to ask for debug files to cache, as `record.debuginfod` names them. */
  debuginfod: string | undefined;
  mapTimeoutMs: number;
  synth: ReturnType<typeof parseSynth>;
  /** Sampling is on from the first of each pair of times to the second. Undefined: from the start. */
  spans: readonly (readonly [number, number])[] | undefined;
}

const DEFAULT_FREQUENCY = 4000;
/** Each sample brings a large copy of the stack, and at a higher rate a busy machine loses some. */
const DEFAULT_AUTO_FREQUENCY = 999;
const DEFAULT_MAP_TIMEOUT_MS = 500;
const COPIES_IN_A_RING = 16;
const SMALL_AUTO_COPY = 32_768;

function checkOutput(options: RecordOptions): void {
  const { output, maxSize, maxFiles, overwrite, switchOutput, buildIds = 'skip' } = options;
  const { bytes, ms } = typeof switchOutput === 'object' ? switchOutput : {};
  if (typeof output === 'number') checkWhole('the output descriptor', output, 0, 2 ** 31 - 1);
  else if (output === '' || output?.includes('\0')) {
    throw invalidArgument('output must be a path or a descriptor');
  }
  checkWhole('the number of pages', options.mmapPages, 1, 2 ** 20);
  checkWhole('the size limit', maxSize, 1);
  checkWhole('the number of files', maxFiles, 1);
  checkWhole('the size to switch at', bytes, 1);
  checkWhole('the time to switch at', ms, 1, LONGEST_MS);
  checkWhole('the map timeout', options.mapTimeoutMs, 0);
  if (maxSize !== undefined && bytes !== undefined)
    throw invalidArgument('a file cannot both stop and switch at a size');
  if (overwrite && (maxSize ?? bytes) !== undefined) {
    throw invalidArgument('a flight recorder has no growing file to limit', 'Set how much it keeps with -m.');
  }
  if (maxFiles !== undefined && !switchOutput && !overwrite) {
    throw invalidArgument('there is only one file to keep', 'Add --switch-output or --overwrite.');
  }
  if (!['cache', 'no-cache', 'skip', 'mmap'].includes(buildIds)) {
    throw invalidArgument(`buildIds takes 'cache', 'no-cache', 'skip' or 'mmap', not '${buildIds}'`);
  }
}

function rateOf({ frequency, period, strictFrequency }: RecordOptions, fastest: number, warn: Warn): Plan['rate'] {
  if (frequency !== undefined && period !== undefined) throw invalidArgument('give a frequency or a period, not both');
  if (period !== undefined) {
    checkWhole('the period', Number(period), 1);
    return { freq: false, samplePeriod: BigInt(period) };
  }
  if (frequency === undefined) return undefined;
  const wanted = frequency === 'max' ? fastest : frequency;
  checkWhole('the frequency', wanted, 1);
  if (wanted > fastest) {
    const limit = `kernel.perf_event_max_sample_rate allows ${fastest} samples a second, not ${wanted}`;
    if (strictFrequency) throw new PerfError('ERR_NOT_SUPPORTED', limit, { hint: 'Raise it with sysctl.' });
    warn(`${limit}; sampling at ${fastest}`);
  }
  return { freq: true, samplePeriod: BigInt(Math.min(wanted, fastest)) };
}

/**
 * The largest copy of the stack that leaves room for several in a ring. Without -m, the ring grows to suit the copy.
 */
export function copyThatFits({ mmapPages, overwrite }: RecordOptions): number {
  const ringBytes = mmapPages === undefined || overwrite ? Infinity : mmapPages * ringArea().pageSize;
  return Math.min(LARGEST_STACK_COPY, ringBytes / COPIES_IN_A_RING);
}

function callGraphOf(options: RecordOptions, settings: RecordSettings): CallGraph | undefined {
  const { callGraph, offCpu, stallMs } = options;
  // Waits happen inside libc, where frame pointers lead nowhere.
  const wanted = callGraph ?? ((offCpu || stallMs !== undefined) && 'auto');
  if (!wanted) return undefined;
  const text =
    wanted === true ? (settings.get('record.call-graph') ?? settings.get('call-graph.record-mode') ?? 'fp') : wanted;
  const fitting = text === 'auto' ? Math.max(SMALL_AUTO_COPY, copyThatFits(options)) : undefined;
  return parseCallGraph(text, settings.get('call-graph.dump-size') ?? fitting);
}

function spansOf({ delayMs: delay = 0 }: RecordOptions): Plan['spans'] {
  if (typeof delay === 'number') {
    checkWhole('the delay', delay, -1, LONGEST_MS);
    if (delay === 0) return undefined;
    return delay < 0 ? [] : [[delay, Infinity]];
  }
  const times = delay.flat();
  times.forEach((time, index) => {
    checkWhole('each time of a delay, later than the one before,', time, (times[index - 1] ?? -1) + 1, LONGEST_MS);
  });
  return delay;
}

export function planRecording(options: RecordOptions, settings: RecordSettings, warn: Warn): Plan {
  checkOutput(options);
  checkStallMs(options.stallMs);
  const compression = Number(options.compression ?? 0);
  checkWhole('the compression level', compression, 0, 22);
  if (compression > 0) requireZstd();

  const fastest = readKernelNumber('/proc/sys/kernel/perf_event_max_sample_rate') ?? DEFAULT_FREQUENCY;
  const callGraph = callGraphOf(options, settings);
  const frequency = callGraph?.method === 'auto' ? DEFAULT_AUTO_FREQUENCY : DEFAULT_FREQUENCY;
  const { branchFilter, userRegisters, clock } = options;
  return {
    options,
    rate: rateOf(options, fastest, warn),
    defaultFrequency: BigInt(Math.min(frequency, fastest)),
    callGraph,
    canUnwind() {
      const reason = autoCallGraphUnavailable();
      if (reason) warn(reason);
      return !reason;
    },
    jsNames: oneOf('jsNames', options.jsNames ?? 'auto', ['auto', 'preload', 'outside']),
    borrowsStack: false,
    branchSampleType: branchFilter === undefined ? 0n : parseBranchFilter(branchFilter),
    userRegisters: userRegisters ? registerMask(userRegisters === true ? undefined : userRegisters) : 0n,
    clockid: clock === undefined ? undefined : parseClock(clock),
    compression,
    ringThreads: ringThreadsFor(options),
    buildIds: options.buildIds ?? settings.get('record.build-id') ?? (options.config ? 'cache' : 'no-cache'),
    buildIdDirectory: options.buildIdDirectory ?? settings.get('buildid.dir'),
    debuginfod: settings.get('record.debuginfod'),
    mapTimeoutMs: options.mapTimeoutMs ?? settings.get('core.proc-map-timeout') ?? DEFAULT_MAP_TIMEOUT_MS,
    synth: parseSynth(options.synth ?? 'all'),
    spans: spansOf(options),
  };
}
