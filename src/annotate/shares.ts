import type { Share, Weight } from './annotation';

export function addWeights(sums: Weight[], weights: readonly (Weight | undefined)[]): Weight[] {
  for (const [index, weight] of weights.entries()) {
    const sum = (sums[index] ??= { samples: 0, period: 0 });
    sum.samples += weight?.samples ?? 0;
    sum.period += weight?.period ?? 0;
  }
  return sums;
}

/** Sums the weights of a function's samples by place, each with a column for each event. */
export class Shares<Place> {
  private readonly sums = new Map<Place, Weight[]>();
  /** Shared by all places without samples, which are the majority. */
  private readonly none: readonly Share[];

  constructor(private readonly wholes: readonly Weight[]) {
    this.none = Object.freeze(wholes.map(() => Object.freeze({ samples: 0, period: 0, percent: 0 })));
  }

  add(place: Place, weights: readonly Weight[]): void {
    this.sums.set(place, addWeights(this.sums.get(place) ?? [], weights));
  }

  has(place: Place): boolean {
    return this.sums.has(place);
  }

  places(): Place[] {
    return [...this.sums.keys()];
  }

  at(place: Place): readonly Share[] {
    const sums = this.sums.get(place);
    if (!sums) return this.none;
    return this.wholes.map((whole, index) => {
      const { samples = 0, period = 0 } = sums[index] ?? {};
      return { samples, period, percent: whole.period > 0 ? (100 * period) / whole.period : 0 };
    });
  }
}
