import { groupBy } from '../base/group-by';
import type { WholeEvent } from '../perfdata/core-kinds';
import { resized } from '../profile/columns';
import { type Fading, keptPeriod } from '../profile/fading';
import type { Frame, FrameTable } from '../samples/frames';
import type { ResolvedSample } from '../samples/sample';
import type { Weight } from './annotation';

/** Where the samples of one function were taken. Weights may be fractions. */
export interface SampledFunction {
  /** Frames with the same `function`, from a resolver that does not merge addresses. Each has a weight for each event. */
  frames: Map<Frame, Weight[]>;
  /** `total` is the weight of all functions. */
  events: { name: string; total: Weight }[];
}

export interface FunctionChoice {
  /** Default: every function. */
  isWanted?: (frame: Frame) => boolean;
  /** Keep only functions with at least this share of one of the events. */
  percentLimit?: number;
}

// The fields of a row. The RECENT ones hold what was added since the last `settle`.
const SAMPLES = 0;
const PERIOD = 1;
const RECENT_SAMPLES = 2;
const RECENT_PERIOD = 3;
const FIELDS = 4;

/** Row 0 has the samples that count only towards the totals. A frame's row is its id plus 1. */
const OTHERS = 0;

const nothing = (): Weight => ({ samples: 0, period: 0 });

/** The weight of each address and event. The profile models lack this, as they add up by function to stay small. */
export class AddressTally {
  /** The rows of each event, by event index. Typed arrays avoid creating garbage at each interval of `top`. */
  private readonly weights: (Float64Array | undefined)[] = [];

  constructor(private readonly frames: FrameTable) {}

  /** The sample shows after the next `settle`. If it is not `wanted`, it counts only towards the totals. */
  add({ event, frame, period }: ResolvedSample, wanted = true): void {
    const at = (wanted ? frame.id + 1 : OTHERS) * FIELDS;
    let weights = (this.weights[event.index] ??= new Float64Array(0));
    if (at >= weights.length) this.weights[event.index] = weights = resized(weights, 2 * (at + FIELDS));
    weights[at + RECENT_SAMPLES] = (weights[at + RECENT_SAMPLES] ?? 0) + 1;
    weights[at + RECENT_PERIOD] = (weights[at + RECENT_PERIOD] ?? 0) + period;
  }

  /** Fades the older samples, and adds those that have come since the last call. */
  settle(fading?: Fading): void {
    for (const weights of this.weights) {
      for (let at = 0; weights && at < weights.length; at += FIELDS) {
        const samples = weights[at + SAMPLES] ?? 0;
        const recent = weights[at + RECENT_SAMPLES] ?? 0;
        if (samples + recent === 0) continue;
        const kept = fading?.kept(samples) ?? samples;
        weights[at + SAMPLES] = kept + recent;
        weights[at + PERIOD] =
          keptPeriod(weights[at + PERIOD] ?? 0, kept, samples) + (weights[at + RECENT_PERIOD] ?? 0);
        weights[at + RECENT_SAMPLES] = weights[at + RECENT_PERIOD] = 0;
      }
    }
  }

  /** The functions that have samples of any of these events, sorted by their share of the first event. */
  functions(
    recorded: readonly WholeEvent[],
    { isWanted = () => true, percentLimit = 0 }: FunctionChoice,
  ): SampledFunction[] {
    const events = recorded.map(({ name }) => ({ name, total: nothing() }));
    const sampled: [Frame, Weight[]][] = [];
    const columns = recorded.map(({ parts }) => this.sumOf(parts));
    for (let row = 0, at = 0; columns.some(({ length }) => at < length); row++, at += FIELDS) {
      if (!columns.some((column) => column[at + SAMPLES])) continue;
      const weights = events.map(({ total }, event) => {
        const weight = { samples: columns[event]?.[at + SAMPLES] ?? 0, period: columns[event]?.[at + PERIOD] ?? 0 };
        total.samples += weight.samples;
        total.period += weight.period;
        return weight;
      });
      // A sample in inlined JavaScript counts for that function, and for each enclosing one at the line of the call.
      const counted = new Set<Frame['function']>([undefined]);
      for (let frame = row === OTHERS ? undefined : this.frames.get(row - 1); frame; frame = frame.outer) {
        if (!counted.has(frame.function) && isWanted(frame)) sampled.push([frame, weights]);
        counted.add(frame.function);
      }
    }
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

  private sumOf(events: readonly number[]): Float64Array {
    const [longest = new Float64Array(0), ...others] = events
      .flatMap((index) => this.weights[index] ?? [])
      .sort((a, b) => b.length - a.length);
    return others.reduce((sum, weights) => sum.map((value, at) => value + (weights[at] ?? 0)), longest);
  }
}
