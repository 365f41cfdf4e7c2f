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
  /** Whether a read is now to be started on another thread and given to `postponeFor`. */
  postponing = false;
  private samples = 0;
  private pausedAt = 0;

  /** Gives a promise if `work` was cut short. A read that fails there fails again, and is reported, where it is used. */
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

  /** Call it after each sample. Many quick look-ups add up as well, while most addresses are new. */
  pauseIfDue(): Promise<void> | undefined {
    if (++this.samples % SAMPLES_BETWEEN_LOOKS !== 0) return undefined;
    if (Math.abs(Date.now() - this.pausedAt) < LONGEST_SLICE_MS) return undefined;
    return new Promise((resolve) => setImmediate(resolve)).then(() => void (this.pausedAt = Date.now()));
  }

  /** Undefined stands for a read that is not needed. */
  postponeFor(read: Promise<unknown> | undefined): void {
    if (read) throw new Postponed(read);
  }
}
