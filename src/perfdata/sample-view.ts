import { SampleType } from '../system/attr';
import type { ByteReader } from './byte-reader';
import type { RecordedEvent } from './event-table';
import type { SampleLayout } from './sample-layout';

export const BRANCH_ENTRY_SIZE = 24;
const ABSENT = -1;
/** Every field from here on comes after the stack copy. */
const LATE_FIELDS = -SampleType.weight & ~SampleType.identifier;

/**
 * One sample, in place. The same object serves every sample of a scan, and holds until the cursor moves.
 * A field named `...At` is a position in `bytes`, or -1 if the sample lacks it; read it with `hi`, `lo` or `u64`.
 */
export class SampleView {
  event!: RecordedEvent;
  reader!: ByteReader;
  misc = 0;
  /** These three are -1 if absent. */
  pid = ABSENT;
  tid = ABSENT;
  cpu = ABSENT;
  /** These four are 0 if absent. */
  ipHi = 0;
  ipLo = 0;
  timeHi = 0;
  timeLo = 0;
  /** The attr's if the sample has none. Rounded above 2^53. */
  period = 0;
  /** The start of the fields of fixed size, which `event.layout.head` places. */
  headAt = 0;
  addrAt = ABSENT;
  /** Counter values: all of them as the read format has it, and the first value itself. */
  readAt = ABSENT;
  readValuesAt = ABSENT;
  readCount = 0;
  /** 8 bytes each, leaf first, with `CallchainContext` markers among them. */
  callchainAt = ABSENT;
  callchainLength = 0;
  rawAt = ABSENT;
  rawSize = 0;
  /** Entries of 24 bytes: from, to and flags. */
  branchAt = ABSENT;
  branchCount = 0;
  branchIndexAt = ABSENT;
  branchCountersAt = ABSENT;
  /** 8 bytes for each bit of the attr's mask, lowest first. The ABI is 0 if there are none, 1 for 32 bits, 2 for 64. */
  userRegsAt = ABSENT;
  userRegsCount = 0;
  userRegsAbi = 0;
  /** The stack from the stack pointer up: `stackSize` bytes were copied, into room for `stackCapacity`. */
  stackAt = ABSENT;
  stackSize = 0;
  stackCapacity = 0;
  weightAt = ABSENT;
  dataSrcAt = ABSENT;
  transactionAt = ABSENT;
  intrRegsAt = ABSENT;
  intrRegsCount = 0;
  intrRegsAbi = 0;
  physAddrAt = ABSENT;
  cgroupAt = ABSENT;
  dataPageSizeAt = ABSENT;
  codePageSizeAt = ABSENT;
  auxAt = ABSENT;
  auxSize = 0;
  private hasLateFields = false;

  get bytes(): Buffer {
    return this.reader.bytes;
  }

  hi(at: number): number {
    return this.reader.hi(at);
  }

  lo(at: number): number {
    return this.reader.lo(at);
  }

  u64(at: number): bigint {
    return this.reader.view.getBigUint64(at, this.reader.littleEndian);
  }

  /** Finds and checks every field of the record whose body `reader` spans. */
  load(reader: ByteReader, event: RecordedEvent, misc: number): void {
    this.reader = reader;
    this.event = event;
    this.misc = misc;
    const { layout } = event;
    const { sampleType } = layout;
    this.loadHead(reader, layout);
    this.readAt = this.readValuesAt = this.callchainAt = this.rawAt = this.userRegsAt = this.stackAt = ABSENT;
    this.branchAt = this.branchIndexAt = this.branchCountersAt = ABSENT;
    this.readCount = this.callchainLength = this.rawSize = this.branchCount = 0;
    this.userRegsCount = this.userRegsAbi = this.stackSize = this.stackCapacity = 0;
    if (sampleType & SampleType.read) this.loadCounters(reader, layout);
    if (sampleType & SampleType.callchain) {
      this.callchainLength = reader.count('callchain length', 8, 8) | 0;
      this.callchainAt = reader.take(this.callchainLength * 8, 'callchain');
    }
    if (sampleType & SampleType.raw) {
      this.rawSize = reader.count('raw size', 4, 1) | 0;
      this.rawAt = reader.take(this.rawSize, 'raw data');
    }
    if (sampleType & SampleType.branchStack) this.loadBranches(reader, layout);
    if (sampleType & SampleType.regsUser) {
      this.userRegsAbi = reader.number64('user register ABI', 0xff) | 0;
      this.userRegsCount = this.userRegsAbi === 0 ? 0 : layout.userRegsCount;
      if (this.userRegsAbi !== 0) this.userRegsAt = reader.take(this.userRegsCount * 8, 'user registers');
    }
    if (sampleType & SampleType.stackUser) this.loadStack(reader);
    if (sampleType & LATE_FIELDS || this.hasLateFields) this.loadLateFields(reader, layout);
  }

  private loadHead(reader: ByteReader, { head, period }: SampleLayout): void {
    const at = (this.headAt = reader.take(head.size, 'fixed part'));
    const { view, littleEndian } = reader;
    this.ipHi = head.ip < 0 ? 0 : reader.hi(at + head.ip);
    this.ipLo = head.ip < 0 ? 0 : reader.lo(at + head.ip);
    this.pid = head.tid < 0 ? ABSENT : view.getInt32(at + head.tid, littleEndian);
    this.tid = head.tid < 0 ? ABSENT : view.getInt32(at + head.tid + 4, littleEndian);
    this.timeHi = head.time < 0 ? 0 : reader.hi(at + head.time);
    this.timeLo = head.time < 0 ? 0 : reader.lo(at + head.time);
    this.addrAt = head.addr < 0 ? ABSENT : at + head.addr;
    this.cpu = head.cpu < 0 ? ABSENT : view.getInt32(at + head.cpu, littleEndian);
    this.period = head.period < 0 ? period : reader.hi(at + head.period) * 2 ** 32 + reader.lo(at + head.period);
  }

  private loadCounters(reader: ByteReader, { read }: SampleLayout): void {
    this.readAt = this.readValuesAt = reader.position;
    this.readCount = read.group ? reader.count('counter count', 8, 8 + read.extrasSize) | 0 : 1;
    if (read.group) this.readValuesAt = reader.position + read.timesSize;
    reader.take(read.timesSize + this.readCount * (8 + read.extrasSize), 'counter values');
  }

  private loadBranches(reader: ByteReader, layout: SampleLayout): void {
    this.branchCount = reader.count('branch count', 8, BRANCH_ENTRY_SIZE) | 0;
    if (layout.hasBranchIndex) this.branchIndexAt = reader.take(8, 'branch index');
    this.branchAt = reader.take(this.branchCount * BRANCH_ENTRY_SIZE, 'branches');
    if (layout.hasBranchCounters) this.branchCountersAt = reader.take(this.branchCount * 8, 'branch counters');
  }

  private loadStack(reader: ByteReader): void {
    this.stackCapacity = reader.count('stack size', 8, 1) | 0;
    if (this.stackCapacity === 0) return;
    this.stackAt = reader.take(this.stackCapacity, 'stack');
    this.stackSize = reader.number64('used stack size', this.stackCapacity) | 0;
  }

  private loadLateFields(reader: ByteReader, layout: SampleLayout): void {
    const { sampleType } = layout;
    this.hasLateFields = (sampleType & LATE_FIELDS) !== 0;
    this.weightAt = sampleType & (SampleType.weight | SampleType.weightStruct) ? reader.take(8, 'weight') : ABSENT;
    this.dataSrcAt = sampleType & SampleType.dataSrc ? reader.take(8, 'data source') : ABSENT;
    this.transactionAt = sampleType & SampleType.transaction ? reader.take(8, 'transaction') : ABSENT;
    this.intrRegsAbi = sampleType & SampleType.regsIntr ? reader.number64('interrupt register ABI', 0xff) | 0 : 0;
    this.intrRegsCount = this.intrRegsAbi === 0 ? 0 : layout.intrRegsCount;
    this.intrRegsAt = this.intrRegsAbi === 0 ? ABSENT : reader.take(this.intrRegsCount * 8, 'interrupt registers');
    this.physAddrAt = sampleType & SampleType.physAddr ? reader.take(8, 'physical address') : ABSENT;
    this.cgroupAt = sampleType & SampleType.cgroup ? reader.take(8, 'cgroup') : ABSENT;
    this.dataPageSizeAt = sampleType & SampleType.dataPageSize ? reader.take(8, 'data page size') : ABSENT;
    this.codePageSizeAt = sampleType & SampleType.codePageSize ? reader.take(8, 'code page size') : ABSENT;
    this.auxSize = sampleType & SampleType.aux ? reader.count('aux size', 8, 1) | 0 : 0;
    this.auxAt = sampleType & SampleType.aux ? reader.take(this.auxSize, 'aux data') : ABSENT;
  }
}
