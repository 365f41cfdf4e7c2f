/** For each tuning, the flag that applies it and the flag that undoes it. */
export const V8_TUNINGS = {
  /** For code that runs too seldom to repay the optimiser's time. Node 22 cannot take back --no-opt. */
  noOptimiser: ['--max-optimized-bytecode-size=0', '--max-optimized-bytecode-size=61440'],
  /** For code where only the optimiser's cheapest work pays off. */
  noInlining: ['--no-turbo-inlining', '--turbo-inlining'],
  /** The young generation would otherwise keep doubling, to tens of megabytes. */
  smallYoungGeneration: ['--semi-space-growth-factor=1', '--semi-space-growth-factor=2'],
  /** Garbage would otherwise grow to several times the live data before each collection. */
  tightOldGeneration: ['--heap-growing-percent=60', '--heap-growing-percent=0'],
} as const;

export type V8Tuning = keyof typeof V8_TUNINGS;

/**
 * The only place where a command sets V8's flags. They are restored afterwards: V8 stamps bytecode with the current
 * flags, so the next run would otherwise reject what code-cache.ts saves at exit.
 */
export async function withV8Tuning<Result>(tunings: readonly V8Tuning[], work: () => Promise<Result>): Promise<Result> {
  if (tunings.length === 0) return work();
  const { setFlagsFromString } = await import('node:v8');
  for (const tuning of tunings) setFlagsFromString(V8_TUNINGS[tuning][0]);
  try {
    return await work();
  } finally {
    for (const tuning of tunings) setFlagsFromString(V8_TUNINGS[tuning][1]);
  }
}
