// Times are relative to this, so that nanoseconds stay within a double's exact range.
const [ORIGIN_SECONDS] = process.hrtime();

export function nowNs(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return (seconds - ORIGIN_SECONDS) * 1e9 + nanoseconds;
}

/** Converts a `nowNs` time to the system's monotonic clock. */
export function systemTimeOf(atNs: number): bigint {
  return BigInt(ORIGIN_SECONDS) * 1_000_000_000n + BigInt(Math.round(atNs));
}

/** Adds up the time for which it is running. */
export class Stopwatch {
  private earlierNs = 0;
  private startedNs: number | undefined;

  setRunning(isRunning: boolean, atNs: number): void {
    this.earlierNs = this.readAt(atNs);
    this.startedNs = isRunning ? atNs : undefined;
  }

  readAt(atNs: number): number {
    return this.earlierNs + (this.startedNs === undefined ? 0 : atNs - this.startedNs);
  }
}

/** Ticks at multiples of the interval from `startNs`, so that delays do not add up. Returns a stop function. */
export function tickEvery(intervalMs: number, startNs: number, onTick: () => void): () => void {
  let timer: NodeJS.Timeout;
  let ticks = 0;
  let isStopped = false;
  const schedule = (): void => {
    const sinceStartMs = (nowNs() - startNs) / 1e6;
    ticks = Math.max(ticks + 1, Math.ceil(sinceStartMs / intervalMs));
    timer = setTimeout(tick, Math.ceil(ticks * intervalMs - sinceStartMs));
  };
  const tick = (): void => {
    onTick();
    if (!isStopped) schedule();
  };
  schedule();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
