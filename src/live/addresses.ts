import type { SampledFunction, Weight } from '../annotate/tally';
import { groupBy } from '../base/group-by';
import type { ProfileEvent } from '../profile/model';
import type { Frame } from '../symbols/frames';
import type { ResolvedSample } from '../symbols/sample';
import { type Fading, keptPeriod } from './fading';

/** By the id of the event. */
type Weights = (Map<Frame, Weight> | undefined)[];

function add(weights: Weights, event: number, frame: Frame, samples: number, period: number): void {
  const ofEvent = (weights[event] ??= new Map<Frame, Weight>());
  const weight = ofEvent.get(frame);
  if (!weight) ofEvent.set(frame, { samples, period });
  else {
    weight.samples += samples;
    weight.period += period;
  }
}

/** The fading weight of each address, for annotation. The models go by function, which keeps them small. */
export class AddressWeights {
  private readonly settled: Weights = [];
  private recent: Weights = [];

  add({ event, frame, period }: ResolvedSample): void {
    add(this.recent, event.index, frame, 1, period);
  }

  /** Lets the past fade, and adds what has come since the last call. */
  settle(fading: Fading): void {
    for (const ofEvent of this.settled) {
      ofEvent?.forEach((weight, frame) => {
        const kept = fading.kept(weight.samples);
        weight.period = keptPeriod(weight.period, kept, weight.samples);
        weight.samples = kept;
        if (kept === 0) ofEvent.delete(frame);
      });
    }
    this.recent.forEach((ofEvent, event) => {
      for (const [frame, { samples, period }] of ofEvent ?? []) add(this.settled, event, frame, samples, period);
    });
    this.recent = [];
  }

  /** Those of this name, the hottest in the first event first. */
  functions(symbol: string, events: readonly ProfileEvent[]): SampledFunction[] {
    const columns = events.map(({ id }) => this.settled[id] ?? new Map<Frame, Weight>());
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
}

function sum(weights: Iterable<Weight>): Weight {
  const total = { samples: 0, period: 0 };
  for (const { samples, period } of weights) {
    total.samples += samples;
    total.period += period;
  }
  return total;
}
