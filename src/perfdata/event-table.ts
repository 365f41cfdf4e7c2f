import { nameOfAttr } from '../events/names';
import { type EventAttr, EventType } from '../system/attr';
import type { StoredAttr } from './attr';
import type { ByteReader } from './byte-reader';
import { damaged, type Place } from './faults';
import type { EventDescription, Features } from './features/types';
import { RECORD_HEADER_SIZE, RecordType } from './format';
import { SampleLayout } from './sample-layout';
import type { TracepointFormat } from './tracing/types';

export const MAX_EVENTS = 1 << 16;
export const MAX_IDS = 1 << 22;

/** One of the events of a recording. */
export interface PerfDataEvent {
  /** Its position among them. */
  index: number;
  name: string;
  attr: EventAttr;
  /** What the kernel calls it on each CPU and thread it was opened for. */
  ids: bigint[];
  /** The layout of its samples' raw data. */
  tracepoint?: TracepointFormat;
  /** A count times `scale` is in `unit`. Known once the records that give them have been read. */
  unit?: string;
  scale?: number;
}

export interface RecordedEvent extends PerfDataEvent, StoredAttr {
  layout: SampleLayout;
  /** Whether the recording gives the name, which is otherwise made from the attr. */
  named: boolean;
}

/** Ids to the end of the reader. */
export function readIds(reader: ByteReader): bigint[] {
  if (reader.remaining % 8 !== 0) {
    throw reader.fault('id list', reader.position, `is ${reader.remaining} bytes, but it must be a multiple of 8`);
  }
  return Array.from({ length: reader.remaining / 8 }, () => reader.u64('id'));
}

/** A key for a 64-bit id. The kernel counts ids up from 1, so the common case allocates nothing. */
export function idKey(hi: number, lo: number): number | string {
  return hi === 0 ? lo : `${hi}:${lo}`;
}

const keyOf = (id: bigint): number | string => idKey(Number(id >> 32n), Number(BigInt.asUintN(32, id)));

/** The events of a recording, and the way from a record to its event. */
export class EventTable {
  readonly list: RecordedEvent[] = [];
  private readonly byId = new Map<number | string, RecordedEvent>();
  private idCount = 0;

  add(stored: StoredAttr, ids: bigint[], place: Place): void {
    const index = this.list.length;
    this.idCount += ids.length;
    if (index === MAX_EVENTS || this.idCount > MAX_IDS) {
      const allowed = `${MAX_EVENTS} events with ${MAX_IDS} ids`;
      throw damaged(place, `makes ${index + 1} events with ${this.idCount} ids, but the most allowed is ${allowed}`);
    }
    const layout = new SampleLayout(stored.attr);
    const first = this.list[0]?.layout ?? layout;
    if (layout.idOffset !== first.idOffset) {
      const where = ({ idOffset }: SampleLayout): string => (idOffset < 0 ? 'nowhere' : `at byte ${idOffset}`);
      throw damaged(place, `puts the id of a sample ${where(layout)}, but the first event puts it ${where(first)}`);
    }
    const event = { index, name: nameOfAttr(stored.attr), named: false, ids, layout, ...stored };
    // Users are handed these objects, and should see only the fields of a PerfDataEvent.
    for (const key of ['named', 'layout', 'attrSize', 'attrBytes'])
      Object.defineProperty(event, key, { enumerable: false });
    this.list.push(event);
    for (const id of ids) this.byId.set(keyOf(id), event);
  }

  withId(id: bigint): RecordedEvent | undefined {
    return this.byId.get(keyOf(id));
  }

  withIdAt(reader: ByteReader, at: number): RecordedEvent | undefined {
    return this.byId.get(idKey(reader.hi(at), reader.lo(at)));
  }

  /** The event of the kernel record that spans `start` to `end`. Undefined only for a sample that matches none. */
  ofRecord(reader: ByteReader, type: number, start: number, end: number): RecordedEvent | undefined {
    const first = this.list[0];
    if (!first || this.list.length === 1) return first;
    const body = start + RECORD_HEADER_SIZE;
    const { idOffset, idFromEnd } = first.layout;
    if (type !== RecordType.SAMPLE) {
      return idFromEnd < 0 || end - idFromEnd < body ? first : (this.withIdAt(reader, end - idFromEnd) ?? first);
    }
    if (idOffset < 0) return undefined;
    const at = body + idOffset;
    // A sample that is too short for an id goes to the first event, whose layout then reports the missing field. As in
    // perf, so does id 0.
    if (at + 8 > end) return first;
    return this.withIdAt(reader, at) ?? (reader.hi(at) === 0 && reader.lo(at) === 0 ? first : undefined);
  }

  /** Gives the events the names and formats that `features` has for them. */
  describe({ eventDescriptions, tracingData }: Features): void {
    eventDescriptions?.forEach((description, index) => {
      const event = this.described(description, index);
      if (event && !event.named) Object.assign(event, { name: description.name, named: true });
    });
    if (!tracingData) return;
    const formats = new Map(tracingData.formats.map((format) => [BigInt(format.id), format]));
    for (const event of this.list) {
      const format = event.attr.type === EventType.tracepoint ? formats.get(event.attr.config) : undefined;
      if (!format) continue;
      event.tracepoint = format;
      if (!event.named) event.name = `${format.system}:${format.name}`;
    }
  }

  private described({ ids: [id], attr }: EventDescription, index: number): RecordedEvent | undefined {
    const event = (id === undefined ? undefined : this.withId(id)) ?? this.list[index];
    return event?.attr.type === attr.type && event.attr.config === attr.config ? event : undefined;
  }
}
