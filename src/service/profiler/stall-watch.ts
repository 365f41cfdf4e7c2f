import { writeSync } from 'node:fs';
import { Attribution } from '../../profile/attribution';
import { ProfileBuilder } from '../../profile/builder';
import { ProfileModel } from '../../profile/model';
import { recordedSpan, type Stall, stallsOf } from '../../profile/stalls';
import type { Resolver } from '../../samples/resolver';
import type { ResolvedSample } from '../../samples/sample';
import type { Note } from '../../stalls/notes';
import { LoopWatcher } from '../../stalls/watcher';
import type { LabelBoard } from '../labels/board';
import { messageOf } from '../status';
import type { StallSettings } from './messages';
import { WINDOW_CONTENTS } from './sample-stream';
import { stackOf, stallText } from './stall-text';

export interface StallWatchOptions extends StallSettings {
  tid: number;
  board: LabelBoard;
  catchUp: () => Promise<void>;
  /** Its `startMs` is of CLOCK_MONOTONIC. */
  onStall: (stall: Stall) => void;
  onWarning: (message: string) => void;
}

const CONTENTS = { ...WINDOW_CONTENTS, addresses: true, timeline: true };
/** How many recent samples are kept while the loop turns, and while it is stalled. */
const MOST_SAMPLES = { idle: 2000, stalled: 100_000 };
const MOST_STACKS = 100;
/** A stretch just under the limit may still count, and `stallsOf` decides. */
const WORTH_A_LOOK = 0.9;
/** A stall that goes on is written again whenever it has become this many times as long. */
const REWRITE_FACTOR = 10;
/** A stall that has no stack yet is looked at again this many times, `stallMs` apart. */
const MOST_RETRIES = 5;

/** Finds the stalls of one event loop as `summary` does, while it runs. */
export class StallWatch {
  private readonly watcher: LoopWatcher;
  private readonly stacks: Note<'stack'>[] = [];
  private readonly reports = new Set<Promise<void>>();
  private recent: { resolver: Resolver; builder: ProfileBuilder } | undefined;
  private rewrite: NodeJS.Timeout | undefined;

  constructor(private readonly options: StallWatchOptions) {
    const { tid, stallMs, fd } = options;
    this.watcher = new LoopWatcher({
      ...{ pids: [process.pid], tids: [tid], inherit: false, stallMs, readsStacks: true },
      onNote: this.hear.bind(this),
      onStalled: fd === undefined ? undefined : this.write.bind(this, fd),
    });
  }

  /** Whether a stall lasts or is being reported, and so still needs the recent samples. */
  get isBusy(): boolean {
    return this.reports.size > 0 || this.watcher.lasting().length > 0;
  }

  warmUp(): Promise<void> {
    return this.watcher.warmUp();
  }

  add(sample: ResolvedSample, resolver: Resolver): void {
    const kept = this.recent?.builder.model.samples.size ?? 0;
    const isFull = kept > MOST_SAMPLES.idle && (kept > MOST_SAMPLES.stalled || !this.isBusy);
    if (isFull || this.recent?.resolver !== resolver)
      this.recent = { resolver, builder: new ProfileBuilder(resolver, CONTENTS) };
    const { builder } = this.recent;
    builder.add(builder.rowOf(sample));
  }

  /** A stall that still lasts is reported as far as it has come. */
  async close(): Promise<void> {
    clearTimeout(this.rewrite);
    this.watcher.sumUp();
    await this.watcher.close();
    await Promise.all(this.reports);
  }

  private hear(note: Note): void {
    const { stallMs, onStall, onWarning } = this.options;
    if (note.kind === 'problem') onWarning(note.message);
    if (note.kind === 'stack' && this.stacks.push(note) > MOST_STACKS) this.stacks.shift();
    if (note.kind === 'stretch' && note.endMs - note.startMs >= WORTH_A_LOOK * stallMs)
      this.report(note, (stall) => {
        if (stall) onStall(stall);
      });
  }

  private write(fd: number, stretch: Note<'stretch'>, retries = 0): void {
    const labels = this.options.board.read();
    this.report(stretch, (stall) => {
      const hasStack = stall !== undefined && stackOf(stall).length > 0;
      const triesAgain = !hasStack && retries < MOST_RETRIES;
      const again = (): void => {
        const same = this.watcher.lasting().find(({ startMs }) => startMs === stretch.startMs);
        if (same) this.write(fd, same, triesAgain ? retries + 1 : 0);
      };
      const pauseMs = triesAgain ? this.options.stallMs : (REWRITE_FACTOR - 1) * (stretch.endMs - stretch.startMs);
      clearTimeout(this.rewrite);
      this.rewrite = setTimeout(again, Math.min(pauseMs, 2 ** 30)).unref();
      if (stall && (hasStack || retries === 0)) writeSync(fd, stallText(stall, labels));
    });
  }

  /** `tell` gets undefined for a stretch that turns out not to be a stall. */
  private report(stretch: Note<'stretch'>, tell: (stall: Stall | undefined) => void): void {
    const report = this.describe(stretch)
      .then(tell)
      .catch((error: unknown) => {
        this.options.onWarning(`a stall could not be reported: ${messageOf(error)}`);
      })
      .finally(() => this.reports.delete(report));
    this.reports.add(report);
  }

  private async describe(stretch: Note<'stretch'>): Promise<Stall | undefined> {
    // In this order: the watcher may report a stall from its constructor, before `this.watcher` is set.
    await this.options.catchUp();
    await this.watcher.ready;
    const model = this.recent?.builder.model ?? new ProfileModel({}, CONTENTS);
    model.loopNotes.splice(0, Infinity, stretch, ...this.stacks);
    const [stall] = stallsOf(model, new Attribution(model), this.options.stallMs) ?? [];
    return stall && { ...stall, startMs: stall.startMs + recordedSpan(model)[0] / 1e6 };
  }
}
