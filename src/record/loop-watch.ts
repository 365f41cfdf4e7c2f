import { CLOCK_MONOTONIC } from '../javascript/log-format';
import { ringArea } from '../native/ring';
import { DEFAULT_STALL_MS } from '../stalls/limit';
import { encodeNote, type Note } from '../stalls/notes';
import { LoopWatcher } from '../stalls/watcher';
import { hasSpareCpu } from '../system/spare-cpu';
import type { RecordExtension, RecordingContext, RecordStream } from './extension';
import type { Plan } from './plan';
import type { SampledTasks } from './target';

/** How many notes a flight recorder keeps between dumps. */
const MOST_NOTES_KEPT = 10_000;

/**
 * By default, loops are watched only where `summary` could use the result, and where watching takes no time from a
 * host's loop.
 */
export function watchesLoops({ options, callGraph, tracer }: Plan, { kind }: SampledTasks): boolean {
  if (options.stallMs !== undefined || options.offCpu) return true;
  if (tracer) return false;
  const isStream = typeof options.output === 'number';
  return callGraph !== undefined && options.js !== false && !isStream && (kind === 'command' || kind === 'tasks');
}

function offsetFromMonotonicMs(clockid = CLOCK_MONOTONIC): number {
  if (clockid === CLOCK_MONOTONIC) return 0;
  const [theirs, ours] = [clockid, CLOCK_MONOTONIC].map((id) => ringArea().readClock(id)?.nowNs ?? 0n);
  return Number((theirs ?? 0n) - (ours ?? 0n)) / 1e6;
}

/** Stores how the event loops of the recorded processes fared, and when each file began and ended. */
export class LoopWatch implements RecordExtension {
  readonly clockid = CLOCK_MONOTONIC;
  private readonly notes: Note[] = [];
  private watcher: LoopWatcher | undefined;
  private offsetMs = 0;

  constructor(
    private readonly plan: Plan,
    private readonly target: SampledTasks,
  ) {}

  start({ clockid }: RecordingContext): void {
    this.offsetMs = offsetFromMonotonicMs(clockid);
  }

  async sampling(): Promise<void> {
    const { target, notes } = this;
    const { stallMs, offCpu } = this.plan.options;
    this.watcher ??= new LoopWatcher({
      pids: target.pids,
      tids: target.recordsCommand ? undefined : target.threads(),
      inherit: target.inherit || target.kind === 'cpus',
      stallMs: stallMs ?? DEFAULT_STALL_MS,
      // With --off-cpu, the samples already have the stacks of blocked loops.
      readsStacks: stallMs !== undefined && !offCpu,
      onNote(note) {
        if (notes.push(note) > MOST_NOTES_KEPT) notes.shift();
      },
    });
    // A command's first stall should have a stack too. With a CPU of its own, the reader is ready before Node is.
    if (target.kind === 'command' && !hasSpareCpu()) await this.watcher.ready;
  }

  poll(stream: RecordStream | undefined): void {
    stream?.append(Buffer.concat(this.notes.splice(0).map((note) => encodeNote(note, this.offsetMs))));
  }

  async stopping(): Promise<void> {
    this.watcher?.sumUp();
    await this.close();
  }

  endFile(file: RecordStream): void {
    this.watcher?.sumUp();
    this.poll(file);
  }

  async close(): Promise<void> {
    const { watcher } = this;
    this.watcher = undefined;
    await watcher?.close();
  }
}
