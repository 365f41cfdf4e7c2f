// Counting from here keeps nanoseconds within what a number holds exactly.
const [ORIGIN_SECONDS] = process.hrtime();

export function nowNs(): number {
  const [seconds, nanoseconds] = process.hrtime();
  return (seconds - ORIGIN_SECONDS) * 1e9 + nanoseconds;
}

/** A moment of `nowNs` on the system's monotonic clock. */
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

/** Aims at multiples of the interval from `startNs`, so that lateness never adds up. Returns the way to stop. */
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
