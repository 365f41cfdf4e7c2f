import type { SampledFunction, Weight } from '../annotate/tally';
import { groupBy } from '../base/group-by';
import { resized } from '../profile/columns';
import type { ProfileEvent } from '../profile/model';
import type { Frame, FrameTable } from '../samples/frames';
import type { ResolvedSample } from '../samples/sample';
import { type Fading, keptPeriod } from './fading';

// What is kept for each frame.
const SAMPLES = 0;
const PERIOD = 1;
const RECENT_SAMPLES = 2;
const RECENT_PERIOD = 3;
const FIELDS = 4;

/** The fading weight of each address, for annotation. The models go by function, which keeps them small. */
export class AddressWeights {
  /** By the id of the event, and then of the frame. As objects, they would be much of the garbage of each interval. */
  private readonly weights: (Float64Array | undefined)[] = [];

  constructor(private readonly frames: FrameTable) {}

  add({ event, frame, period }: ResolvedSample): void {
    const at = frame.id * FIELDS;
    let weights = (this.weights[event.index] ??= new Float64Array(0));
    if (at >= weights.length) this.weights[event.index] = weights = resized(weights, 2 * (at + FIELDS));
    weights[at + RECENT_SAMPLES] = (weights[at + RECENT_SAMPLES] ?? 0) + 1;
    weights[at + RECENT_PERIOD] = (weights[at + RECENT_PERIOD] ?? 0) + period;
  }

  /** Lets the past fade, and adds what has come since the last call. */
  settle(fading: Fading): void {
    for (const weights of this.weights) {
      for (let at = 0; weights && at < weights.length; at += FIELDS) {
        const samples = weights[at + SAMPLES] ?? 0;
        const recent = weights[at + RECENT_SAMPLES] ?? 0;
        if (samples + recent === 0) continue;
        const kept = fading.kept(samples);
        weights[at + SAMPLES] = kept + recent;
        weights[at + PERIOD] =
          keptPeriod(weights[at + PERIOD] ?? 0, kept, samples) + (weights[at + RECENT_PERIOD] ?? 0);
        weights[at + RECENT_SAMPLES] = weights[at + RECENT_PERIOD] = 0;
      }
    }
  }

  /** Those of this name, the hottest in the first event first. */
  functions(symbol: string, events: readonly ProfileEvent[]): SampledFunction[] {
    const columns = events.map(({ id }) => this.settled(id));
    const weightsOf = (frame: Frame): Weight[] =>
      columns.map((column) => column.get(frame) ?? { samples: 0, period: 0 });
    const totals = events.map(({ name }, index) => ({ name, total: sum(columns[index]?.values() ?? []) }));
    const named = [...new Set(columns.flatMap((column) => [...column.keys()]))].filter(
      ({ name, code }) => name === symbol || code?.fn.name === symbol,
    );
    const heat = (frames: readonly Frame[]): number =>
      sum(frames.flatMap((frame) => columns[0]?.get(frame) ?? [])).period;
    return [...groupBy(named, (frame) => frame.function).values()]
      .sort((a, b) => heat(b) - heat(a))
      .map((frames) => ({ frames: new Map(frames.map((frame) => [frame, weightsOf(frame)])), events: totals }));
  }

  private settled(event: number): Map<Frame, Weight> {
    const weights = this.weights[event] ?? [];
    const found = new Map<Frame, Weight>();
    for (let at = 0; at < weights.length; at += FIELDS) {
      const samples = weights[at + SAMPLES] ?? 0;
      if (samples > 0) found.set(this.frames.get(at / FIELDS), { samples, period: weights[at + PERIOD] ?? 0 });
    }
    return found;
  }
}

function sum(weights: Iterable<Weight>): Weight {
  const total = { samples: 0, period: 0 };
  for (const { samples, period } of weights) {
    total.samples += samples;
    total.period += period;
  }
  return total;
}
