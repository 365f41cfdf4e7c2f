// Joins what a watch of event loops noted with the samples that say what each loop was doing.
import { groupBy } from '../base/group-by';
import { type Note, notesOf } from '../stalls/notes';
import type { Attribution, Work } from './attribution';
import type { ProfileModel } from './model';
import { framesOf, type ScriptStack, ScriptStacks, type StallFrame } from './script-stacks';
import { ROOT } from './stack-table';

export interface StallStack {
  ms: number;
  /** 'blocked', or the kind of work that it did on the CPU. */
  work: Work | 'blocked';
  /** Its JavaScript, innermost first. Empty where there was none, or where none is known. */
  frames: StallFrame[];
}

/** A stretch in which an event loop did not get back to polling. */
export interface Stall {
  pid: number;
  tid: number;
  /** From the start of the recording. */
  startMs: number;
  durationMs: number;
  onCpuMs: number;
  offCpuMs: number;
  /** The part of `offCpuMs` in which the thread could have run, had a CPU been free. */
  waitingForCpuMs: number;
  /** How long it had lasted already when the recording began. That is not part of `durationMs`. */
  earlierMs: number;
  /** Whether the stall was still going on when the recording ended. */
  ongoing: boolean;
  /** The program's own work before the loop first polled. */
  startup: boolean;
  /** The deepest stack that at least half of it was spent under, innermost first. */
  commonStack: StallFrame[];
  /** The stacks that took the most time. */
  stacks: StallStack[];
}

/** The ends of a stretch are known to about this share of its length, and one that may reach the limit counts. */
const MARGIN = 0.03;
const MOST_STACKS = 5;
const NS_PER_MS = 1e6;

/** A stack, and when the thread was seen in it. */
interface Sighting extends Omit<StallStack, 'frames'> {
  stack: ScriptStack | undefined;
  timeMs: number;
}

const tenths = (ms: number): number => Math.round(ms * 10) / 10;
const sum = (parts: readonly Sighting[]): number => parts.reduce((total, { ms }) => total + ms, 0);

/** In nanoseconds: when the recording began and ended, as well as it is known. */
export function recordedSpan({ loopNotes, startTime, endTime }: ProfileModel): [start: number, end: number] {
  const [watch] = notesOf(loopNotes, 'watch');
  if (!watch) return [startTime, endTime];
  return [
    Math.min(watch.startMs * NS_PER_MS, startTime || Infinity),
    Math.max(Math.round(watch.endMs * NS_PER_MS), endTime),
  ];
}

function scaledTo(totalMs: number, sightings: readonly Sighting[]): Sighting[] {
  const scale = totalMs / (sum(sightings) || 1);
  return sightings.map((sighting) => ({ ...sighting, ms: sighting.ms * scale }));
}

/** Running the program, rather than loading a module for it or being Node's start or end. */
const isProgramsWork = ({ stack }: Sighting): boolean => stack?.doing === 'program';

/** `heaviestFirst` decides whose lines are given. */
function commonStack(heaviestFirst: readonly Sighting[], leastMs: number): StallFrame[] {
  const byDepth: ScriptStack[][] = [];
  const under = new Map<number, number>();
  const add = (stack: ScriptStack | undefined, ms: number): void => {
    if (!stack) return;
    if (!under.has(stack.path)) (byDepth[stack.depth] ??= []).push(stack);
    under.set(stack.path, (under.get(stack.path) ?? 0) + ms);
  };
  for (const { stack, ms } of heaviestFirst) add(stack, ms);
  for (let depth = byDepth.length - 1; depth > 0; depth--) {
    for (const stack of byDepth[depth] ?? []) {
      const ms = under.get(stack.path) ?? 0;
      if (ms >= leastMs) return linesOfHeaviest(heaviestFirst, stack);
      add(stack.caller, ms);
    }
  }
  return [];
}

/** The frames of `wanted`, as the first sighting under the same functions has them. */
function linesOfHeaviest(heaviestFirst: readonly Sighting[], wanted: ScriptStack): StallFrame[] {
  for (let { stack } of heaviestFirst) {
    while (stack && stack.depth > wanted.depth) stack = stack.caller;
    if (stack?.path === wanted.path) return framesOf(stack);
  }
  return framesOf(wanted);
}

/** Stacks of the same functions and work become one, with the lines of the heaviest. */
function merged(sightings: readonly Sighting[]): Sighting[] {
  const heaviestFirst = (groups: Iterable<Sighting[]>): Sighting[] =>
    Array.from(groups, (same) => ({ ...(same[0] as Sighting), ms: sum(same) })).sort((a, b) => b.ms - a.ms);
  const byWork = Array.from(groupBy(sightings, ({ work }) => work).values(), (same) => {
    const byLines = heaviestFirst(groupBy(same, ({ stack }) => stack).values());
    return [...groupBy(byLines, ({ stack }) => stack?.path ?? ROOT).values()];
  });
  return heaviestFirst(byWork.flat());
}

class StallFinder {
  /** By thread: the rows of its samples and of its waits. */
  private readonly rows = new Map<number, number[]>();
  private readonly stacks: ScriptStacks;
  private readonly reads: Map<number, Note<'stack'>[]>;

  constructor(
    private readonly model: ProfileModel,
    private readonly attribution: Attribution,
    tids: readonly number[],
  ) {
    const { samples, events, details } = model;
    this.stacks = new ScriptStacks(model, attribution);
    const sampled = events.find(({ offCpu, samples: count }) => !offCpu && count > 0);
    for (const tid of tids) this.rows.set(tid, []);
    for (let row = 0; row < samples.size; row++) {
      if (samples.event[row] === sampled?.id || details[samples.detail[row] ?? 0]?.wait === 'blocked')
        this.rows.get(model.thread(samples.thread[row] ?? 0).tid)?.push(row);
    }
    // A thread's waits never overlap, so in the order of their ends they are in that of their starts too.
    for (const rows of this.rows.values()) rows.sort((a, b) => this.endMs(a) - this.endMs(b));
    this.reads = groupBy(notesOf(model.loopNotes, 'stack'), ({ tid }) => tid);
  }

  /** What the thread did during a stretch, in time order. The times add up to its length, as far as they are known. */
  sightings(stretch: Note<'stretch'>): Sighting[] {
    const lengthMs = stretch.endMs - stretch.startMs;
    const sampled = this.sampled(stretch);
    const running = sampled.filter(({ work }) => work !== 'blocked');
    const waits = sampled.filter(({ work }) => work === 'blocked');
    const runnableMs = Math.min(lengthMs, stretch.onCpuMs + stretch.queuedMs || sum(running));
    const unknown: Sighting = { timeMs: stretch.startMs, ms: 1, work: 'blocked', stack: undefined };
    const runnable = scaledTo(runnableMs, running.length > 0 ? running : [{ ...unknown, work: 'kernel' }]);
    const blocked = waits.length > 0 ? waits : this.read(stretch, runnable);
    return [...runnable, ...scaledTo(lengthMs - runnableMs, blocked.length > 0 ? blocked : [unknown])].sort(
      (a, b) => a.timeMs - b.timeMs,
    );
  }

  private endMs(row: number): number {
    const { samples, events } = this.model;
    const isWait = events[samples.event[row] ?? 0]?.offCpu;
    return ((samples.time[row] ?? 0) + (isWait ? (samples.period[row] ?? 0) : 0)) / NS_PER_MS;
  }

  private sampled({ tid, startMs, endMs }: Note<'stretch'>): Sighting[] {
    const { samples, events } = this.model;
    const rows = this.rows.get(tid) ?? [];
    let first = 0;
    for (let beyond = rows.length; first < beyond;) {
      const middle = (first + beyond) >> 1;
      if (this.endMs(rows[middle] ?? 0) < startMs) first = middle + 1;
      else beyond = middle;
    }
    const found: Sighting[] = [];
    for (let at = first, row; (row = rows[at]) !== undefined; at++) {
      const timeMs = Math.max(startMs, (samples.time[row] ?? 0) / NS_PER_MS);
      if (timeMs >= endMs) break;
      const stack = samples.stack[row] ?? 0;
      const isWait = events[samples.event[row] ?? 0]?.offCpu;
      const ms = isWait ? Math.min(endMs, this.endMs(row)) - timeMs : (samples.period[row] ?? 0) / NS_PER_MS;
      found.push({
        timeMs,
        ms,
        work: isWait ? 'blocked' : this.attribution.workOf(stack),
        stack: this.stacks.ofSample(stack),
      });
    }
    return found;
  }

  /** Each stack that was read stands for the time up to the next, less that in which the thread could run. */
  private read({ tid, startMs, endMs }: Note<'stretch'>, runnable: readonly Sighting[]): Sighting[] {
    const all = this.reads.get(tid) ?? [];
    const reads = all.filter((read) => read.startMs >= startMs && read.startMs < endMs && read.frames.length > 0);
    return reads.map((read, index) => {
      const timeMs = index === 0 ? startMs : read.startMs;
      const untilMs = reads[index + 1]?.startMs ?? endMs;
      const ranMs = sum(runnable.filter((seen) => seen.timeMs >= timeMs && seen.timeMs < untilMs));
      return {
        timeMs,
        ms: Math.max(1, untilMs - timeMs - ranMs),
        work: 'blocked',
        stack: this.stacks.ofRead(read.frames),
      };
    });
  }
}

/** The stalls of a model with a timeline, in time order. Null if its event loops were not watched. */
export function stallsOf(model: ProfileModel, attribution: Attribution, stallMs: number): Stall[] | null {
  const stretches = notesOf(model.loopNotes, 'stretch');
  if (stretches.length + notesOf(model.loopNotes, 'loop').length === 0) return null;
  const leastMs = stallMs * (1 - MARGIN);
  const long = stretches.filter(({ startMs, endMs }) => endMs - startMs >= leastMs);
  const finder = new StallFinder(model, attribution, [...new Set(long.map(({ tid }) => tid))]);
  const originMs = recordedSpan(model)[0] / NS_PER_MS;
  const stalls = long.flatMap((stretch): Stall | [] => {
    const { pid, tid, earlierMs, endedBy } = stretch;
    // A worker gets its script in its first turn.
    const startup = stretch.turn <= (pid === tid ? 0 : 1);
    let sightings = finder.sightings(stretch);
    let { startMs } = stretch;
    // Every program starts and ends without polling, and nobody waits for its loop while modules load.
    if ((startup && earlierMs === 0) || endedBy === 'exit') {
      const first = sightings.findIndex(isProgramsWork);
      if (startup) startMs += sum(sightings.slice(0, first));
      sightings = sightings.filter(isProgramsWork);
    }
    const durationMs = sum(sightings);
    if (durationMs < leastMs) return [];
    const runnableMs = sum(sightings.filter(({ work }) => work !== 'blocked'));
    const queuedMs = (runnableMs * stretch.queuedMs) / (stretch.onCpuMs + stretch.queuedMs || 1);
    const stacks = merged(sightings).filter(({ ms }) => tenths(ms) > 0);
    return {
      ...{ pid, tid, startMs: tenths(startMs - originMs), durationMs: tenths(durationMs) },
      ...{ onCpuMs: tenths(runnableMs - queuedMs), offCpuMs: tenths(durationMs - runnableMs + queuedMs) },
      ...{ waitingForCpuMs: tenths(queuedMs), earlierMs: tenths(earlierMs), ongoing: endedBy === 'watch', startup },
      commonStack: commonStack(stacks, durationMs / 2),
      stacks: stacks
        .slice(0, MOST_STACKS)
        .map(({ ms, work, stack }) => ({ ms: tenths(ms), work, frames: framesOf(stack) })),
    };
  });
  return stalls.sort((a, b) => a.startMs - b.startMs);
}
