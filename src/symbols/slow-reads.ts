/** Ends the work on a sample, which is to be done again once `until` has settled. */
class Postponed extends Error {
  constructor(readonly until: Promise<unknown>) {
    super('a table is being read');
  }
}

const SAMPLES_BETWEEN_LOOKS = 16;
const LONGEST_SLICE_MS = 8;

/**
 * A binary's symbols, DWARF and unwind tables are read when they are first needed, which is deep in synchronous code.
 * Work that can safely be repeated runs under `attempt`, and then those reads go to the thread pool instead.
 */
export class SlowReads {
  /** True inside `attempt`, where a read must start on another thread and be passed to `postponeFor`. */
  postponing = false;
  private samples = 0;
  private pausedAt = 0;

  /**
   * Returns a promise if `work` was postponed. An error in the read is dropped: it recurs, and is reported, when the
   * table is used.
   */
  attempt(work: () => void): Promise<unknown> | undefined {
    this.postponing = true;
    try {
      work();
      return undefined;
    } catch (error) {
      if (error instanceof Postponed) return error.until.catch(() => undefined);
      throw error;
    } finally {
      this.postponing = false;
    }
  }

  /** Call it after each sample. It lets the event loop run now and then, since many quick look-ups also add up. */
  pauseIfDue(): Promise<void> | undefined {
    if (++this.samples % SAMPLES_BETWEEN_LOOKS !== 0) return undefined;
    if (Math.abs(Date.now() - this.pausedAt) < LONGEST_SLICE_MS) return undefined;
    return new Promise((resolve) => setImmediate(resolve)).then(() => void (this.pausedAt = Date.now()));
  }

  /** Ends the current attempt until `read` is done. Does nothing if there is no read to wait for. */
  postponeFor(read: Promise<unknown> | undefined): void {
    if (read) throw new Postponed(read);
  }
}
