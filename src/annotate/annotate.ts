import { setImmediate } from 'node:timers/promises';
import { invalidArgument, PerfError, throwIfAborted } from '../base/errors';
import { nearest } from '../base/nearest';
import { checkCall } from '../base/option-types';
import { type ConfigOption, readSettings } from '../config/settings';
import { requireCapstone } from '../native/capstone';
import { type WholeEvent, wholeEvents } from '../perfdata/core-kinds';
import { eventGroups } from '../perfdata/groups';
import type { PerfDataInput } from '../perfdata/input';
import { OFF_CPU_EVENT } from '../perfdata/off-cpu';
import { Recording } from '../perfdata/recording';
import { findEvent } from '../profile/core-kinds';
import type { Frame } from '../samples/frames';
import { type ResolveOptions, Resolver } from '../samples/resolver';
import { sampleFilter, type SampleFilterOptions } from '../samples/sample-filter';
import type { Annotation } from './annotation';
import { Annotator, type AnnotatorOptions, checkAnnotatorOptions, configuredStyle } from './annotator';
import { AddressTally, type SampledFunction } from './tally';

/** `symbols` and `dsos` choose the functions. The other filters drop samples as if they were never recorded. */
export interface SelectionOptions extends ResolveOptions, SampleFilterOptions, AnnotatorOptions {
  /** The event whose samples are shown. Default: each event in turn. */
  event?: string;
  /** Whether to put all events side by side. Default: only those that were recorded as a group. */
  group?: boolean;
  /** Leave out the functions that have less than this share of their event. Default: 0. */
  percentLimit?: number;
  /** Called with each reason to doubt the samples: damage, losses, missing names. */
  onWarning?: (message: string) => void;
}

export interface AnnotateOptions extends SelectionOptions, ConfigOption {}

const INLINED_HINT =
  'An inlined native function counts as its caller. A report without children lists those with samples.';

/** The events that each annotation shows. The off-CPU event is left out, because a wait has no instruction. */
function eventColumns(recording: Recording, { event, group }: SelectionOptions): WholeEvent[][] {
  const apart = recording.events.map(({ name, index }) => ({ name, parts: [index] }));
  const whole = wholeEvents(recording) ?? { events: apart, features: recording.features };
  const { events } = whole;
  if (event === OFF_CPU_EVENT) throw invalidArgument('waits cannot be annotated', 'A report shows their stacks.');
  if (event !== undefined) {
    const found = findEvent(events, event) ?? findEvent(apart, event);
    if (found) return [[found]];
    const names = events.map(({ name }) => name).join(', ');
    throw invalidArgument(`the recording has no event '${event}'`, `It has: ${names}.`);
  }
  const recorded = eventGroups(whole).map(({ members }) => members);
  const groups = group === undefined ? recorded : group ? [events] : events.map((each) => [each]);
  return groups.map((members) => members.filter(({ name }) => name !== OFF_CPU_EVENT));
}

function nothingFound({ frames }: Resolver, { symbols, percentLimit }: SelectionOptions): PerfError {
  const names = Array.from({ length: frames.size }, (_, id) => frames.get(id)).flatMap(
    (frame) => frame.place?.fn.name ?? frame.name ?? [],
  );
  const [symbol] = symbols ?? [];
  const known = symbol === undefined || names.includes(symbol);
  const meant = known ? undefined : (nearest(symbol, new Set(names)) ?? names.find((name) => name.includes(symbol)));
  const what = symbol === undefined ? 'no function with a name' : `no function named '${symbol}'`;
  const share = percentLimit ? `${percentLimit}% of the samples` : 'samples';
  return new PerfError('ERR_NO_SAMPLES', `${what} has ${share} of its own`, {
    // Mention inlining even with a suggestion: the name may be right, but inlined, and happen to resemble another.
    hint: meant ? `Did you mean '${meant}'? ${INLINED_HINT}` : INLINED_HINT,
  });
}

async function sampledFunctions(resolver: Resolver, options: SelectionOptions): Promise<SampledFunction[]> {
  const { dsos, symbols, percentLimit = 0, onWarning } = options;
  const { recording } = resolver;
  const counts = sampleFilter({ ...options, dsos: undefined, symbols: undefined }, recording.features);
  const wanted = sampleFilter({ dsos }, recording.features);
  const names = new Set<string | undefined>(symbols);
  const isWanted = ({ name, place }: Frame): boolean => !symbols || names.has(name) || names.has(place?.fn.name);
  const tally = new AddressTally(resolver.frames);
  await resolver.read({
    sample(sample) {
      if (counts(sample)) tally.add(sample, wanted(sample));
    },
    needs: { passes: counts, leaf: true, stacks: false, branches: false, sources: false },
  });
  tally.settle();
  for (const { message } of resolver.warnings()) onWarning?.(message);
  const functions = eventColumns(recording, options).flatMap((events) =>
    tally.functions(events, { isWanted, percentLimit }),
  );
  if (functions.length === 0) throw nothingFound(resolver, options);
  return functions;
}

/** Reads the whole recording and yields each event's functions, the hottest first. The caller closes the recording. */
export async function* annotations(recording: Recording, options: SelectionOptions): AsyncGenerator<Annotation, void> {
  const { percentLimit = 0, signal } = options;
  checkAnnotatorOptions(options);
  if (!(percentLimit >= 0 && percentLimit <= 100))
    throw invalidArgument(`the percent limit is from 0 to 100, not ${percentLimit}`);
  const resolver = await Resolver.open(recording, options);
  try {
    const functions = await sampledFunctions(resolver, options);
    if (functions.some(({ frames: [first] }) => first?.[0].symbol)) requireCapstone();
    const annotator = new Annotator(resolver, options);
    for (const fn of functions) {
      throwIfAborted(signal, 'annotating');
      yield annotator.annotate(fn);
      await setImmediate();
    }
  } finally {
    resolver.close();
  }
}

export async function annotateRecording(recording: Recording, options: SelectionOptions): Promise<Annotation[]> {
  const all: Annotation[] = [];
  for await (const annotation of annotations(recording, options)) all.push(annotation);
  return all;
}

/**
 * Shows where the samples of a recording fell within each function, by source line and by instruction. `symbols` and
 * `dsos` choose the functions, and it rejects with `ERR_NO_SAMPLES` if none matches.
 *
 * The event loop runs between functions, but not while one is disassembled. Names and source text are not escaped.
 *
 * @example
 * const [hottest] = await annotate('perf.data', { percentLimit: 5 });
 * for (const { line, text, shares } of hottest.lines) console.log(shares[0].percent, line, text);
 */
export async function annotate(input: PerfDataInput, options: AnnotateOptions = {}): Promise<Annotation[]> {
  checkCall('annotate', options, { cpus: ['array'] });
  const settings = readSettings(options, options.onWarning);
  const recording = await Recording.open(input, { signal: options.signal });
  try {
    return await annotateRecording(recording, {
      ...options,
      disassemblerStyle: options.disassemblerStyle ?? configuredStyle(settings),
      demangle: options.demangle ?? settings.get('annotate.demangle'),
      demangleKernel: options.demangleKernel ?? settings.get('annotate.demangle_kernel'),
      buildIdDirectory: options.buildIdDirectory ?? settings.get('buildid.dir'),
    });
  } finally {
    await recording.close();
    for (const { message } of recording.warnings) options.onWarning?.(message);
  }
}
