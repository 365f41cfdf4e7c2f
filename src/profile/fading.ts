const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * Drops whole samples, so that a given share of them stays. Scaling each count and dropping the small ones would favour
 * code whose samples are alike over code whose samples are spread thin. Here the rounding error of one count is carried
 * to the next, so every sample has the same chance to stay.
 */
export class Fading {
  private carry: number;

  /** `step` differs from one use to the next, or a lone sample would stay for ever or go at once. */
  constructor(
    private readonly share: number,
    step: number,
  ) {
    this.carry = (step * GOLDEN_RATIO) % 1;
  }

  /** How many of `count` samples stay. */
  kept(count: number): number {
    const exact = this.carry + count * this.share;
    const kept = Math.min(count, Math.floor(exact));
    this.carry = exact - kept;
    return kept;
  }
}

export function keptPeriod(period: number, kept: number, count: number): number {
  return kept === count ? period : Math.round((period * kept) / count);
}
