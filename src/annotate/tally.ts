import { groupBy } from '../base/group-by';
import type { Frame } from '../samples/frames';
import type { ResolvedSample } from '../samples/sample';
import type { Weight } from './annotation';

export type { Weight };

/** Where the samples of one function were taken. Weights may be fractions. */
export interface SampledFunction {
  /** Frames with the same `function`, from a resolver that does not merge addresses. Each has a weight for each event. */
  frames: Map<Frame, Weight[]>;
  /** `total` is the weight of all functions. */
  events: { name: string; total: Weight }[];
}

const nothing = (): Weight => ({ samples: 0, period: 0 });

function count(weights: Weight[], { event, period }: ResolvedSample): void {
  const weight = (weights[event.index] ??= nothing());
  weight.samples++;
  weight.period += period;
}

/** The weight of each address and event. */
export class Tally {
  private readonly totals: Weight[] = [];
  private readonly frames = new Map<Frame, Weight[]>();

  /** A sample that is not `wanted` counts only towards the totals. */
  add(sample: ResolvedSample, wanted: boolean): void {
    count(this.totals, sample);
    if (!wanted || !sample.frame.function) return;
    let weights = this.frames.get(sample.frame);
    if (!weights) this.frames.set(sample.frame, (weights = []));
    count(weights, sample);
  }

  /** Those with samples of any of these events and at least `percentLimit` of one, the hottest in the first one first. */
  functions(recorded: readonly { index: number; name: string }[], percentLimit: number): SampledFunction[] {
    const events = recorded.map(({ index, name }) => ({ name, total: this.totals[index] ?? nothing() }));
    const sampled = [...this.frames]
      .filter(([, weights]) => recorded.some(({ index }) => weights[index]))
      .map(([frame, weights]) => [frame, recorded.map(({ index }) => weights[index] ?? nothing())] as const);
    return [...groupBy(sampled, ([frame]) => frame.function).values()]
      .map((frames) => {
        const percents = events.map(({ total }, column) => {
          const period = frames.reduce((sum, [, weights]) => sum + (weights[column]?.period ?? 0), 0);
          return period && (100 * period) / total.period;
        });
        return { frames, percents };
      })
      .filter(({ percents }) => Math.max(...percents) >= percentLimit)
      .sort((a, b) => (b.percents[0] ?? 0) - (a.percents[0] ?? 0))
      .map(({ frames }) => ({ frames: new Map(frames), events }));
  }
}
