import type { RecordedEvent } from '../perfdata/event-table';
import { Misc } from '../perfdata/format';
import { OFF_CPU_EVENT } from '../perfdata/off-cpu';
import { branchOf } from '../perfdata/records/sample';
import type { Thread } from '../symbols/recorded-machine';
import type { Resolver } from '../samples/resolver';
import type { ResolvedSample } from '../samples/sample';
import type { SampleSum } from '../samples/sample-sums';
import { depthWithin, showsInlines, type Stack, type StackOptions } from '../samples/stack-builder';
import { STACK_ENDS } from '../stacks/stack-end';
import { EventType } from '../system/attr';
import { Interner, resized } from './columns';
import { FrameInterner } from './frame-interner';
import { markInlinedFunctions } from './inlined-functions';
import { type ModelContents, type ProfileEvent, ProfileModel, type ProfileThread, type SampleDetail } from './model';
import { stackEndingAt } from './precise-stack';
import type { SampleRow } from './sample-table';
import { ROOT } from './stack-table';

/** cpu-clock and task-clock. */
const LAST_CLOCK = 1n;
/** perf's own event for waits, whose periods its BPF program has already summed. */
const PERF_OFF_CPU_EVENT = 'offcpu-time';

function describeEvent({ index, name, attr }: RecordedEvent): ProfileEvent {
  const offCpu = name === OFF_CPU_EVENT;
  const isClock = attr.type === EventType.software && attr.config <= LAST_CLOCK;
  const unit = offCpu || isClock || name === PERF_OFF_CPU_EVENT ? 'nanoseconds' : 'count';
  return {
    id: index,
    name,
    unit,
    offCpu,
    userOnly: attr.excludeKernel ?? false,
    hasStacks: false,
    samples: 0,
    period: 0,
  };
}

/** A thread's latest stack, root first. The next one usually starts with the same frames. */
interface ThreadState {
  thread: Thread;
  entry: ProfileThread;
  path: Int32Array;
  depth: number;
}

/** Adds resolved samples to a model, which can be looked at between any two of them. */
export class ProfileBuilder {
  readonly model: ProfileModel;
  private readonly frames: FrameInterner;
  private readonly threads: Interner<string, ProfileThread>;
  private readonly details: Interner<string, SampleDetail>;
  private readonly states = new Map<Thread, ThreadState>();
  private latest: ThreadState | undefined;
  private readonly row: SampleRow = {
    ...{ stack: 0, frame: 0, event: 0, thread: 0, cpu: 0, mode: 0, end: 0, detail: 0 },
    ...{ time: NaN, period: NaN },
  };

  constructor(
    private readonly resolver: Resolver,
    contents: ModelContents,
    readonly options: StackOptions = {},
  ) {
    this.model = new ProfileModel(resolver.recording.features, contents);
    this.frames = new FrameInterner(this.model, resolver.frames);
    this.threads = new Interner(this.model.threads);
    this.details = new Interner(this.model.details);
  }

  /** Interns what a sample refers to. The row is for `add`, and holds until the next call. */
  rowOf(sample: ResolvedSample): SampleRow {
    const state = this.stateOf(sample.thread, sample.pid);
    const row = this.startRow(sample, state);
    let stack = this.model.contents.stacks ? sample.stack : undefined;
    if (stack && sample.event.attr.preciseIp) stack = stackEndingAt(sample.frame, stack, this.resolver.frames);
    row.frame = this.frames.id(sample.frame.id);
    row.stack = stack ? this.internStack(stack, state) : ROOT;
    if (row.stack === ROOT) row.stack = this.model.stacks.child(ROOT, row.frame);
    if (stack) {
      row.end = STACK_ENDS.indexOf(stack.end);
      this.event(row.event).hasStacks = true;
    }
    return row;
  }

  /** The row's period is that of all `count` samples together. */
  add(row: Readonly<SampleRow>, count = 1): void {
    const { model } = this;
    const { quality } = model;
    const event = this.event(row.event);
    model.samples.add(row, count);
    event.samples += count;
    event.period += row.period;
    quality.samples += count;
    if (event.hasStacks) quality.cut = (quality.cut ?? 0) + (row.end === 0 ? 0 : count);
    if (!model.frame(row.frame).fn.named) quality.unnamed += count;
    if (row.time > 0 && (model.startTime === 0 || row.time < model.startTime)) model.startTime = row.time;
    if (row.time > model.endTime) model.endTime = row.time;
  }

  /** For a model without stacks or a timeline. */
  addSum({ task, thread, frame, count, period, firstTime, lastTime }: SampleSum): void {
    const { row, model } = this;
    row.event = task.event;
    row.thread = this.stateOf(thread, task.pid).entry.id;
    row.cpu = task.cpu;
    row.mode = task.mode;
    row.end = row.detail = 0;
    row.time = firstTime;
    row.period = period;
    row.frame = this.frames.id(frame.id);
    row.stack = model.stacks.child(ROOT, row.frame);
    this.add(row, count);
    if (lastTime > model.endTime) model.endTime = lastTime;
  }

  addBranches(sample: ResolvedSample): void {
    const { stacks } = this.model;
    const row = this.startRow(sample, this.stateOf(sample.thread, sample.pid));
    row.period = 1;
    for (let index = 0; index < sample.view.branchCount; index++) {
      const { mispredicted, predicted, inTransaction, aborted, cycles } = branchOf(sample.view, index);
      const from = this.frames.id(sample.branchFrame(index, 'from').id);
      row.frame = this.frames.id(sample.branchFrame(index, 'to').id);
      row.stack = stacks.child(stacks.child(ROOT, from), row.frame);
      const mispredict = mispredicted ? 'Y' : predicted ? 'N' : 'N/A';
      row.detail = this.detail({ mispredict, in_tx: inTransaction ? 'T' : '.', abort: aborted ? 'A' : '.', cycles });
      this.add(row);
    }
  }

  /** The id to put in a row. */
  detail(detail: SampleDetail): number {
    return this.details.id(JSON.stringify(detail), () => detail);
  }

  /** Adds what the samples do not tell: the events that have no samples, the losses and the warnings. */
  summarise(): void {
    const { model, resolver } = this;
    const { events } = resolver.recording;
    // A pipe may name an event after its first sample.
    for (const { index, name } of events) model.events[index] = { ...this.event(index), name };
    markInlinedFunctions(model);
    model.quality.lost = resolver.totals.lost;
    model.warnings = resolver.warnings();
  }

  private event(id: number): ProfileEvent {
    const { events } = this.model;
    if (id >= events.length) events.push(...this.resolver.recording.events.slice(events.length).map(describeEvent));
    return events[id] as ProfileEvent;
  }

  private startRow(sample: ResolvedSample, { entry }: ThreadState): SampleRow {
    const { row } = this;
    row.event = sample.event.index;
    row.thread = entry.id;
    row.cpu = sample.cpu;
    row.mode = sample.view.misc & Misc.cpuModeMask;
    row.end = row.detail = 0;
    row.time = sample.time;
    row.period = sample.period;
    return row;
  }

  private stateOf(thread: Thread, pid: number): ThreadState {
    const { tid, comm } = thread;
    let state = thread === this.latest?.thread ? this.latest : (this.latest = this.states.get(thread));
    if (state?.entry.comm === comm) return state;
    // As in perf, a thread's first name also goes to the samples that came before it.
    if (state?.entry.comm === `:${tid}`) {
      this.model.threads[state.entry.id] = state.entry = { ...state.entry, comm };
      return state;
    }
    const entry = this.threads.item(`${pid} ${tid} ${comm}`, (id) => ({ id, pid, tid, comm }));
    this.states.set(thread, (state = { thread, entry, path: new Int32Array(0), depth: 0 }));
    return state;
  }

  private internStack(stack: Stack, state: ThreadState): number {
    const { stacks } = this.model;
    const { frames } = stack;
    const depth = depthWithin(stack, this.resolver.frames, this.options.maxStack);
    let node = ROOT;
    if (showsInlines(this.options, stack)) {
      for (let index = depth - 1; index >= 0; index--) {
        const ids = this.frames.withInlines(frames[index] ?? 0);
        for (let inner = ids.length - 1; inner >= 0; inner--) node = stacks.child(node, ids[inner] ?? 0);
      }
      return node;
    }
    if (depth > state.path.length) state.path = resized(state.path, depth);
    const { path } = state;
    let shared = state.depth;
    for (let level = 0; level < depth; level++) {
      const frame = this.frames.id(frames[depth - 1 - level] ?? 0);
      if (level < shared && stacks.frame[path[level] ?? ROOT] === frame) node = path[level] ?? ROOT;
      else {
        shared = 0;
        path[level] = node = stacks.child(node, frame);
      }
    }
    state.depth = depth;
    return node;
  }
}
