// Runs a trace: from a recording, or from a recorder of our own through a pipe.
import { checkWhole, LONGEST_MS } from '../base/checks';
import { invalidArgument, PerfError } from '../base/errors';
import type { Warning } from '../base/warning';
import type { Settings } from '../config/settings';
import { Feed } from '../live/feed';
import { Recording } from '../perfdata/recording';
import { Profile } from '../profile/profile';
import { RECORD_SETTINGS } from '../record/plan';
import { Session } from '../record/session';
import { Resolver } from '../samples/resolver';
import { checkStackOptions } from '../samples/stack-builder';
import { idList } from '../system/threads';
import type { Workload } from '../system/workload';
import { choosesEvent, type ReaderOptions, TraceReader } from './reader';
import { select } from './selection';
import { archNamed, syscallsOf } from './syscalls';
import { ENTRY_EVENT, planTrace, TRACER_SETTINGS } from './tracer';
import type { TraceOptions, TraceResult } from './types';

export const TRACE_SETTINGS = [...RECORD_SETTINGS, ...TRACER_SETTINGS, 'trace.show_prefix'] as const;
const ONLY_WHILE_TRACING = ['command', 'cpus', 'cgroups', 'tree', 'inherit', 'mmapPages', 'delayMs'] as const;

type TraceSettings = Settings<(typeof TRACE_SETTINGS)[number]>;
type Findings = Omit<TraceResult, 'exitCode' | 'signal' | 'warnings'>;
type Warn = (message: string) => void;

export interface TraceHooks {
  /** Warnings that arose before the trace. */
  warnings?: readonly string[];
  /** Read in place of `input`. The caller closes it. */
  recording?: Recording;
  onStart?: (workload: Workload | undefined) => void;
  /** No more events are ready for now. */
  onPause?: () => void;
}

function checkOptions(options: TraceOptions): void {
  const { minDurationMs = 0, minStack, maxEvents } = options;
  if (!(minDurationMs >= 0)) throw invalidArgument(`the least duration must be 0 or more, not ${minDurationMs}`);
  checkWhole('minStack', minStack, 0);
  checkWhole('maxEvents', maxEvents, 1);
  checkStackOptions(options);
}

function lossWarning(lost: number): Warning {
  const advice = 'raise -m, or name fewer calls with -e';
  return { kind: 'lost', message: `lost ${lost} records, two for each call, so the counts are too low; ${advice}` };
}

/** `onDone` is called when `maxEvents` is reached, and returns whether to stop reading. */
async function read(
  resolver: Resolver,
  options: ReaderOptions,
  { warn, onPause, onDone }: { warn: Warn; onPause?: () => void; onDone: () => boolean },
): Promise<Findings> {
  try {
    const reader = new TraceReader(resolver, options);
    for await (const count of resolver.batches(reader)) {
      if (count > 0) onPause?.();
      if (reader.isDone && onDone()) break;
    }
    const { lost } = resolver.totals;
    reader.finish(lost);
    const model = reader.stacks.finish();
    const warnings = model ? resolver.warnings().filter(({ kind }) => kind !== 'lost') : [];
    if (lost > 0) warnings.unshift(lossWarning(lost));
    if (reader.metNarrowProcess)
      warnings.push({ message: "a 32-bit program's calls are shown by number, and -e chooses the wrong ones" });
    if (model) model.warnings = warnings;
    for (const { message } of warnings) warn(message);
    const profile = model ? new Profile(model) : null;
    return { ...reader.tally.summary(), profile, lost, unreadPaths: reader.unreadPaths };
  } finally {
    resolver.close();
  }
}

async function fromRecording(
  recording: Recording,
  options: TraceOptions,
  settings: TraceSettings,
  hooks: { warn: Warn; onPause?: () => void },
): Promise<Findings> {
  const { pid, tid, excludePids = [], signal, events, pageFaults } = options;
  const misplaced = ONLY_WHILE_TRACING.find((name) => options[name] !== undefined);
  if (misplaced) throw invalidArgument(`the option ${misplaced} applies only while tracing, and not to a recording`);
  const { arch: recorded = process.arch } = recording.features;
  const arch = archNamed(recorded);
  if (!arch) hooks.warn(`the system calls of ${recorded} are shown by number`);
  const selection = select(options, syscallsOf(arch));
  if (selection.events.some(({ filter }) => filter !== undefined))
    throw invalidArgument('a filter applies only while tracing, and not to a recording');
  const showsAll = (events ?? pageFaults) === undefined;
  const hasCalls = recording.events.some(({ name }) => name.startsWith(ENTRY_EVENT));
  if (!hasCalls && !recording.events.some((event) => (showsAll ? event.tracepoint : choosesEvent(selection, event)))) {
    const hint = 'Make one with `perf-node trace record`.';
    throw new PerfError('ERR_NO_SAMPLES', `${recording.source.name} is no recording of system calls`, { hint });
  }
  const [pids, tids] = [pid === undefined ? [] : idList('pid', pid), tid === undefined ? [] : idList('tid', tid)];
  const resolver = await Resolver.open(recording, { signal, buildIdDirectory: settings.get('buildid.dir') });
  const reading: ReaderOptions = {
    ...options,
    ...{ arch, selection, showsPrefix: settings.get('trace.show_prefix') ?? false },
    passes: (sample) =>
      (pids.length + tids.length === 0 || pids.includes(sample.pid) || tids.includes(sample.tid)) &&
      !excludePids.includes(sample.pid) &&
      !excludePids.includes(sample.tid),
    shows: (event) => showsAll || choosesEvent(selection, event),
  };
  return read(resolver, reading, { ...hooks, onDone: () => true });
}

async function fromTarget(
  options: TraceOptions,
  settings: TraceSettings,
  { warn, onStart, onPause }: TraceHooks & { warn: Warn },
): Promise<Omit<TraceResult, 'warnings'>> {
  const { recording: plan, tracer, selection } = await planTrace(options, settings, options.onEvent !== undefined);
  // Losses and cut stacks are reported by the reader, in words that suit a trace.
  const onWarning = ({ message, kind }: Warning): void => {
    if (kind !== 'lost' && kind !== 'cut') warn(message);
  };
  let session!: Session;
  const feed = await Feed.open(async (output) => {
    session = await Session.start({ ...plan, output, buildIds: 'no-cache' }, settings, { tracer, onWarning });
  });
  // The pipe does not keep the process alive, and may hold more when the recorder has ended.
  const keepAlive = setInterval(() => undefined, LONGEST_MS);
  const excluded = new Set([process.pid, ...(options.excludePids ?? [])]);
  const reading: ReaderOptions = {
    ...options,
    ...{ arch: archNamed(process.arch), selection, showsPrefix: settings.get('trace.show_prefix') ?? false },
    passes: ({ pid, tid }) => !excluded.has(pid) && !excluded.has(tid),
    shows: () => true,
  };
  const onDone = (): boolean => {
    session.end('stop');
    return false;
  };
  try {
    onStart?.(session.workload);
    const resolver = await Resolver.open(await Recording.open(feed), { debuginfod: [] });
    const findings = await read(resolver, reading, { warn, onPause, onDone });
    const { exitCode, signal, endedBy } = await session.wait();
    return { ...findings, ...(endedBy === 'exit' ? { exitCode, signal } : { exitCode: null, signal: null }) };
  } finally {
    session.end('stop');
    feed.destroy();
    // If the reader has failed, the recorder fails too, because its pipe is closed.
    await session.wait().catch(() => undefined);
    clearInterval(keepAlive);
  }
}

export async function runTrace(
  options: TraceOptions,
  settings: TraceSettings,
  hooks: TraceHooks = {},
): Promise<TraceResult> {
  checkOptions(options);
  const warnings: string[] = [];
  const warn = (message: string): void => {
    if (warnings.includes(message)) return;
    warnings.push(message);
    options.onWarning?.(message);
  };
  hooks.warnings?.forEach(warn);
  const { input, signal, minStack, maxStack } = options;
  const opened = input === undefined ? undefined : await Recording.open(input, { signal });
  const recording = opened ?? hooks.recording;
  if (!recording) {
    const callGraph = options.callGraph ?? ((minStack ?? maxStack) !== undefined || options.kernelStacks);
    return { ...(await fromTarget({ ...options, callGraph }, settings, { ...hooks, warn })), warnings };
  }
  try {
    const findings = await fromRecording(recording, options, settings, { warn, onPause: hooks.onPause });
    for (const { message } of opened?.warnings ?? []) warn(message);
    return { ...findings, exitCode: null, signal: null, warnings };
  } finally {
    await opened?.close();
  }
}
