import { type EventAttr, SampleType } from '../../system/attr';
import { CpuMode, Misc, RECORD_HEADER_SIZE, RecordType } from '../format';
import { ByteWriter } from './byte-writer';

export interface TaskMapping {
  start: bigint;
  end: bigint;
  offset: bigint;
  major: number;
  minor: number;
  inode: bigint;
  /** As in /proc/PID/maps, such as "r-xp". */
  permissions: string;
  /** Bytes, as a path need not be UTF-8. */
  path: Uint8Array;
}

/** One descriptor of an event. */
export interface IdPlace {
  id: bigint;
  ring: number;
  cpu: number;
  tid: number;
}

export const END_OF_ROUND = Buffer.alloc(RECORD_HEADER_SIZE);
END_OF_ROUND.writeUInt32LE(RecordType.FINISHED_ROUND, 0);
END_OF_ROUND.writeUInt16LE(RECORD_HEADER_SIZE, 6);

const { tid, time, id, streamId, cpu, identifier } = SampleType;
const TRAILER_FIELDS = [tid, time, id, streamId, cpu, identifier];
const IDS_PER_RECORD = 2000;
const MAP_SHARED = 1;
const MAP_PRIVATE = 2;

/**
 * Writes the records that the kernel would have, had it been watching. Their time is 0, so readers apply them at
 * once. An id of 0 stands for the first event.
 */
export class RecordWriter {
  private readonly out = new ByteWriter();
  private readonly trailerFields: number[];

  constructor(
    attr: EventAttr,
    private readonly eventId = 0n,
  ) {
    const sampleType = attr.sampleIdAll ? Number(attr.sampleType ?? 0n) : 0;
    this.trailerFields = TRAILER_FIELDS.filter((field) => sampleType & field);
  }

  /** A task that already ran. It takes no maps from its parent. */
  task(pid: number, thread: number, parent: number, name: Uint8Array): void {
    this.kernelRecord(RecordType.FORK, Misc.forkExec, (out) => out.u32(pid).u32(parent).u32(thread).u32(parent).u64(0));
    this.comm(pid, thread, name);
  }

  comm(pid: number, thread: number, name: string | Uint8Array): void {
    this.kernelRecord(RecordType.COMM, 0, (out) => out.u32(pid).u32(thread).text(name, 8));
  }

  /** `timedOut` marks the last mapping of a process whose others were not read. */
  mapping(pid: number, mapping: TaskMapping, timedOut = false): void {
    const [read, write, execute, sharing] = mapping.permissions;
    const misc = CpuMode.user | (execute === 'x' ? 0 : Misc.mmapData) | (timedOut ? Misc.procMapTimeout : 0);
    this.kernelRecord(RecordType.MMAP2, misc, (out) => {
      out.u32(pid).u32(pid).u64(mapping.start);
      out.u64(mapping.end - mapping.start).u64(mapping.offset);
      out.u32(mapping.major).u32(mapping.minor).u64(mapping.inode).u64(0);
      out.u32((read === 'r' ? 1 : 0) | (write === 'w' ? 2 : 0) | (execute === 'x' ? 4 : 0));
      out.u32(sharing === 's' ? MAP_SHARED : MAP_PRIVATE).text(mapping.path, 8);
    });
  }

  kernelMapping(start: bigint, size: bigint, offset: bigint, name: string): void {
    this.kernelRecord(RecordType.MMAP, CpuMode.kernel, (out) =>
      out.u32(-1).u32(0).u64(start).u64(size).u64(offset).text(name, 8),
    );
  }

  cgroup(cgroupId: bigint, name: string): void {
    this.kernelRecord(RecordType.CGROUP, 0, (out) => out.u64(cgroupId).text(name, 8));
  }

  lostSamples(count: number): void {
    this.kernelRecord(RecordType.LOST_SAMPLES, 0, (out) => out.u64(count));
  }

  lost(count: number): void {
    this.kernelRecord(RecordType.LOST, 0, (out) => out.u64(this.eventId).u64(count));
  }

  idIndex(places: readonly IdPlace[]): void {
    for (let first = 0; first < places.length; first += IDS_PER_RECORD) {
      const some = places.slice(first, first + IDS_PER_RECORD);
      this.out.record(RecordType.ID_INDEX, 0, () => {
        this.out.u64(some.length);
        for (const place of some) this.out.u64(place.id).u64(place.ring).u64(place.cpu).u64(place.tid);
      });
    }
  }

  /** Ends the description of what already existed. */
  finishedInit(): void {
    this.out.record(RecordType.FINISHED_INIT, 0);
  }

  finish(): Buffer {
    return this.out.finish();
  }

  private kernelRecord(type: number, misc: number, writeBody: (out: ByteWriter) => unknown): void {
    this.out.record(type, misc, () => {
      writeBody(this.out);
      for (const field of this.trailerFields) this.out.u64(field === id || field === identifier ? this.eventId : 0);
    });
  }
}
