import { createSampleQueue, type NativeSampleQueue, QueueState, type SampleTask } from '../native/samples';
import { SampleType } from '../system/attr';
import type { Lane } from './chunks';
import type { EventTable, RecordedEvent } from './event-table';
import { RECORD_HEADER_SIZE, RecordType } from './format';
import { SAMPLE_HEAD } from './sample-layout';

/** The addon checks these fields as `SampleView` does, and knows no others. */
const SIMPLE_FIELDS = SAMPLE_HEAD.reduce((fields: number, name) => fields | SampleType[name], SampleType.callchain);

function isSimple({ layout }: RecordedEvent): boolean {
  return layout.head.time >= 0 && (layout.sampleType & ~SIMPLE_FIELDS) === 0;
}

/**
 * A fast path for the samples of a flat profile, which need to be in order only relative to other kinds of record. The
 * addon takes them in bulk, and returns them sorted by address. It leaves any sample that is damaged or of an unusual
 * event to the cursor.
 */
export class SampleQueue {
  private readonly state = new Float64Array(QueueState.size);
  private readonly tasks = new Map<number, SampleTask>();
  private readonly eventCount: number;

  private constructor(
    private readonly native: NativeSampleQueue,
    private readonly events: EventTable,
  ) {
    this.eventCount = events.list.length;
  }

  /** Undefined if it could take no sample of these events. */
  static open(events: EventTable, littleEndian: boolean): SampleQueue | undefined {
    const idOffset = events.list[0]?.layout.idOffset ?? -1;
    const simple = events.list.filter(isSimple);
    const needsIds = events.list.length > 1;
    if (!littleEndian || simple.length === 0 || (needsIds && idOffset < 0)) return undefined;
    const shapes = simple.map((event) => ({
      ...event.layout.head,
      event: event.index,
      ids: BigUint64Array.from(event.ids.filter((id) => events.withId(id) === event)),
      hasCallchain: (event.layout.sampleType & SampleType.callchain) !== 0,
      defaultPeriod: event.layout.period,
    }));
    return new SampleQueue(createSampleQueue(shapes, needsIds ? idOffset : -1), events);
  }

  /** The halves of the latest time among the samples of the last `take`. */
  get newestHi(): number {
    return this.state[QueueState.newestHi] as number;
  }

  get newestLo(): number {
    return this.state[QueueState.newestLo] as number;
  }

  /** How many samples `drain` has to give. */
  get ready(): number {
    return this.state[QueueState.ready] as number;
  }

  /** The memory of those that await their turn. */
  get bytes(): number {
    return this.state[QueueState.waitingBytes] as number;
  }

  /** How many came after a later record had been released. */
  get late(): number {
    return this.state[QueueState.late] as number;
  }

  /** Takes the samples that come next in a lane, and returns their size. */
  take(lane: Lane): number {
    const { chunk, position, filled } = lane;
    if (lane.unread < RECORD_HEADER_SIZE || chunk.view.getUint32(position, true) !== RecordType.SAMPLE) return 0;
    // A pipe may bring another event at any time.
    if (this.events.list.length !== this.eventCount) return 0;
    const size = this.native.take(chunk.bytes, position, filled, chunk.base + position, this.state);
    lane.position += size;
    return size;
  }

  /** Makes ready the samples from before a time, and those of that very time that lie before `offset`. */
  release(timeHi: number, timeLo: number, offset: number): void {
    this.native.release(timeHi, timeLo, offset, this.state);
  }

  /** Whether a ready sample was taken in a range of addresses. It searches all of them. */
  touches(start: bigint, size: bigint): boolean {
    return this.native.touches(start, size);
  }

  /** Fills `into` with ready samples, laid out as `Drained`, by task, address and time. Returns their number. */
  drain(into: Float64Array): number {
    return this.ready === 0 ? 0 : this.native.drain(into, this.state);
  }

  task(id: number): SampleTask {
    let task = this.tasks.get(id);
    if (!task) this.tasks.set(id, (task = this.native.task(id)));
    return task;
  }

  close(): void {
    this.native.close();
  }
}
