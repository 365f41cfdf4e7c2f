import { type EventTable, idKey, type RecordedEvent } from './event-table';
import type { SampleView } from './sample-view';

/**
 * A sample that carries counter values (`{a,b}:S`) stands for one sample of each counter that has moved since its
 * last one, with that increase as the period. Give it the samples of one scan, in order.
 */
export class CounterDeltas {
  private readonly last = new Map<number | string, { hi: number; lo: number }>();

  constructor(private readonly events: EventTable) {}

  /** Calls `visit` for each sample that `sample` stands for: for most, just itself. */
  forEach(sample: SampleView, visit: (event: RecordedEvent, period: number) => void): void {
    const { read } = sample.event.layout;
    if (sample.readAt < 0 || !read.id) {
      visit(sample.event, sample.period);
      return;
    }
    for (let index = 0; index < sample.readCount; index++) {
      const at = sample.readValuesAt + index * (8 + read.extrasSize);
      const idAt = at + 8 + (read.group ? 0 : read.timesSize);
      const event = this.events.withIdAt(sample.reader, idAt);
      if (!event) continue;
      const key = idKey(sample.hi(idAt), sample.lo(idAt));
      let last = this.last.get(key);
      if (!last) this.last.set(key, (last = { hi: 0, lo: 0 }));
      const increase = (sample.hi(at) - last.hi) * 2 ** 32 + (sample.lo(at) - last.lo);
      last.hi = sample.hi(at);
      last.lo = sample.lo(at);
      // A counter that several threads inherited can seem to go back, when the value is another thread's.
      if (increase !== 0) visit(event, increase > 0 ? increase : sample.period);
    }
  }
}
