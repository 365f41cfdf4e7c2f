import { messagesOf } from '../../base/warning';
import { ProfileBuilder } from '../../profile/builder';
import type { ProfileModel } from '../../profile/model';
import type { SampleRow } from '../../profile/sample-table';
import type { Resolver } from '../../samples/resolver';
import type { ResolvedSample } from '../../samples/sample';
import { Totals } from '../../samples/totals';
import { LabelTable } from '../labels/label-table';
import type { Labels } from '../labels/scope';
import { unlabelledWorkWarning } from './other-threads';
import { WINDOW_CONTENTS } from './sample-stream';

/** Gives the labels at each of these times, or null where they are no longer known. */
export type AskLabels = (timesMs: number[]) => Promise<(Labels | null)[]>;

/** A thread that hangs answers nothing, and its samples must not pile up for ever. */
const MOST_WAITING = 50_000;

/** Gathers the samples of one window. A sample of the labelled thread waits until that thread has sent its labels. */
export class WindowBuilder {
  /** CPU time in workers and the libuv pool while labels were in use. */
  elsewhereNs = 0;
  private totalNs = 0;
  private readonly builder: ProfileBuilder;
  private readonly labels = new LabelTable();
  private readonly unasked: SampleRow[] = [];
  private answered: Promise<unknown> = Promise.resolve();
  private waiting = 0;
  private unlabelled = 0;

  constructor(
    private readonly resolver: Resolver,
    private readonly askLabels: AskLabels,
  ) {
    this.builder = new ProfileBuilder(resolver, WINDOW_CONTENTS);
  }

  add(sample: ResolvedSample, isLabelled: boolean): void {
    const row = this.builder.rowOf(sample);
    this.totalNs += sample.period;
    if (!isLabelled || this.waiting >= MOST_WAITING) {
      this.unlabelled += Number(isLabelled);
      this.builder.add(row);
      return;
    }
    this.waiting++;
    if (this.unasked.push({ ...row }) === 1) setImmediate(this.ask.bind(this));
  }

  /** Takes no more samples. The resolver is free for the next window as soon as this returns. */
  async close(): Promise<{ model: ProfileModel; warnings: string[] }> {
    const { builder, resolver } = this;
    builder.summarise();
    Object.assign(resolver.totals, new Totals());
    this.ask();
    await this.answered;
    const warnings = [
      ...messagesOf([...resolver.recording.warnings, ...builder.model.warnings]),
      ...this.labels.warnings,
      ...[unlabelledWorkWarning(this.elsewhereNs, this.totalNs) ?? []].flat(),
    ];
    if (this.unlabelled > 0)
      warnings.push(
        `${this.unlabelled} samples lack their labels: the thread changed them too often, or was blocked for too long`,
      );
    return { model: builder.model, warnings };
  }

  private ask(): void {
    const { builder } = this;
    const rows = this.unasked.splice(0);
    if (rows.length === 0) return;
    // Answers come in the order of the questions.
    this.answered = this.askLabels(rows.map(({ time }) => time / 1e6)).then((answers) => {
      this.waiting -= rows.length;
      for (const [index, row] of rows.entries()) {
        const labels = answers[index];
        if (!labels) this.unlabelled++;
        else if (Object.keys(labels).length > 0) row.detail = builder.detail(this.labels.admit(labels));
        builder.add(row);
      }
    });
  }
}
