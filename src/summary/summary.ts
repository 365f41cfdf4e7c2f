import { groupBy } from '../base/group-by';
import { messagesOf } from '../base/warning';
import { Attribution, WORK, type Work } from '../profile/attribution';
import { weightyWarnings } from '../profile/doubts';
import { periodsByStack } from '../profile/function-lines';
import type { ProfileEvent, ProfileModel } from '../profile/model';
import { modelFor } from '../profile/core-kinds';
import { eventNamed } from '../profile/report/data';
import { isScript } from '../profile/roles';
import { recordedSpan, type Stall, stallsOf } from '../profile/stalls';
import { checkStallMs } from '../stalls/limit';
import { notesOf } from '../stalls/notes';
import { addTo, FunctionCharges } from './functions';
import { gcPauses } from './gc-pauses';
import type { EventLoop, Summary, SummaryFunction } from './types';

export interface SummaryChoices {
  /**
   * The event to summarise. Default: the first that has samples and does not measure waits; for a target, cpu-clock.
   */
  event?: string;
  /** The length from which a stretch without polling is a stall. Default: 100. */
  stallMs?: number;
  /** Quote the hottest lines. Default: true. */
  source?: boolean;
}

/** With fewer samples, a share of 10% is uncertain by 5 points or more. */
const FEWEST_SAMPLES = 100;
const TELLING_PERCENT = 5;

const rounded = (value: number): number => Math.round(value * 100) / 100;
const sumOf = <Item>(items: readonly Item[], of: (item: Item) => number): number =>
  items.reduce((sum, item) => sum + of(item), 0);

function eventLoops(model: ProfileModel, attribution: Attribution, event: ProfileEvent): EventLoop[] {
  const collecting = gcPauses(model, attribution, event, notesOf(model.loopNotes, 'loop'));
  const loops = Array.from(groupBy(notesOf(model.loopNotes, 'loop'), ({ tid }) => tid).values(), (notes) => {
    const [{ pid, tid }] = notes;
    const watchedMs = sumOf(notes, (note) => note.watchedMs);
    const busyMs = watchedMs - sumOf(notes, (note) => note.idleMs);
    const gcMs = event.unit === 'nanoseconds' ? rounded((collecting.get(tid) ?? 0) / 1e6) : null;
    const turns = sumOf(notes, (note) => note.turns);
    return { busyMs, loop: { pid, tid, busyPercent: rounded((100 * busyMs) / (watchedMs || 1)), turns, gcMs } };
  });
  return loops.sort((a, b) => b.busyMs - a.busyMs).map(({ loop }) => loop);
}

function stallDoubts({ loopNotes }: ProfileModel, stalls: readonly Stall[], stallMs: number): string[] {
  const doubts = [];
  const [watch] = notesOf(loopNotes, 'watch');
  if (watch && watch.shortestMs > stallMs)
    doubts.push(`the recording has no stalls under ${watch.shortestMs} ms; record with --stall-ms ${stallMs}`);
  const unseenMs = notesOf(loopNotes, 'loop').reduce((most, note) => Math.max(most, note.unseenMs), 0);
  if (unseenMs > stallMs)
    doubts.push(`the recorder was held up for ${Math.round(unseenMs)} ms, so a stall may be missing or too short`);
  const hasNoStack = ({ stacks: [first] }: Stall): boolean => first?.work === 'blocked' && first.frames.length === 0;
  if (watch?.readsStacks === false && stalls.some(hasNoStack))
    doubts.push('the stacks of blocked event loops were not read; record with --stall-ms or --off-cpu');
  return doubts;
}

/** A clock also samples a CPU that has nothing to do, as the kernel's process 0. */
function idleDoubts(model: ProfileModel, event: ProfileEvent): string[] {
  if (event.unit !== 'nanoseconds' || !model.threads.some(({ pid }) => pid === 0)) return [];
  const isIdle = (row: number): boolean => model.thread(model.samples.thread[row] ?? 0).pid === 0;
  const percent = (100 * periodsByStack(model, event, isIdle).reduce((sum, period) => sum + period)) / event.period;
  const advice = 'record with -e cpu-clock:I to leave them out';
  return percent >= TELLING_PERCENT ? [`${percent.toFixed(0)}% of the time is that of idle CPUs; ${advice}`] : [];
}

function doubts(model: ProfileModel, event: ProfileEvent, summary: Summary, runsScripts: boolean): string[] {
  const { stalls, stallMs } = summary;
  const problems = notesOf(model.loopNotes, 'problem').map(({ message }) => message);
  // Unnamed native code needs no warning if its time is charged to the JavaScript that called it.
  const isNameless = ({ name, percent }: SummaryFunction): boolean =>
    name.startsWith('[') && percent >= TELLING_PERCENT;
  const lacksNames = summary.categories.unknown >= TELLING_PERCENT || summary.functions.some(isNameless);
  const warnings = weightyWarnings(model).filter(
    ({ kind }) => lacksNames || (kind !== 'unnamed' && kind !== 'no-symbols'),
  );
  // The recorder and the reader may give the same warning.
  const found = [...new Set(messagesOf(warnings)), ...problems, ...idleDoubts(model, event)];
  if (stalls) found.push(...stallDoubts(model, stalls, stallMs));
  else if (runsScripts && problems.length === 0)
    found.push('stalls are unknown: they need a recording by perf-node with call graphs, and no filter but -p or -t');
  if (event.samples > 0 && !event.hasStacks)
    found.push('without call graphs, native code is not charged to its callers; record with --call-graph auto');
  if (event.samples > 0 && event.samples < FEWEST_SAMPLES)
    found.push(
      `the shares rest on only ${event.samples} sample${event.samples === 1 ? '' : 's'}; record for longer, or with a higher -F`,
    );
  return [...new Set(found)];
}

/** The model needs a timeline for stalls, addresses for lines, and scripts for their text. */
export function summaryOf(whole: ProfileModel, choices: SummaryChoices = {}): Summary {
  const model = modelFor(whole, choices.event);
  const stallMs = checkStallMs(choices.stallMs);
  const onCpu = model.events.find(({ offCpu, samples }) => !offCpu && samples > 0) ?? model.events[0];
  const event = eventNamed(model, choices.event ?? onCpu?.name);
  const attribution = new Attribution(model);
  const periods = periodsByStack(model, event);
  const percent = (period: number): number => rounded((100 * period) / (event.period || 1));
  const works = new Map((Object.keys(WORK) as Work[]).map((work) => [work, 0]));
  periods.forEach((period, stack) => {
    if (period > 0) addTo(works, attribution.workOf(stack), period);
  });
  const categories = Object.fromEntries([...works].map(([work, period]) => [work, percent(period)]));
  const charges = new FunctionCharges({ model, attribution, periods, percent });
  const stalls = stallsOf(model, attribution, stallMs)?.sort((a, b) => b.durationMs - a.durationMs) ?? null;
  const [start, end] = recordedSpan(model);
  const summary: Summary = {
    version: 1,
    event: event.name,
    durationMs: rounded((end - start) / 1e6),
    cpuMs: event.unit === 'nanoseconds' && !event.offCpu ? rounded(event.period / 1e6) : null,
    categories: { ...(categories as Record<Work, number>), ...(event.userOnly && { kernel: null }) },
    functions: charges.functions(choices.source ?? true),
    packages: charges.packages(),
    eventLoops: stalls && eventLoops(model, attribution, event),
    stallMs,
    stalls,
    quality: { ...model.quality },
    warnings: [],
  };
  return { ...summary, warnings: doubts(model, event, summary, attribution.roles.some(isScript)) };
}
