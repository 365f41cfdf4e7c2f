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
  /** The start of the fields of fixed size, which `event.layout.head` places. */
  headAt = 0;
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
  private layout!: SampleLayout;

  /** These three are -1 if absent. */
  get pid(): number {
    return this.headInt(this.layout.head.tid, 0);
  }

  get tid(): number {
    return this.headInt(this.layout.head.tid, 4);
  }

  get cpu(): number {
    return this.headInt(this.layout.head.cpu, 0);
  }

  /** These four are 0 if absent. */
  get ipHi(): number {
    return this.headHi(this.layout.head.ip);
  }

  get ipLo(): number {
    return this.headLo(this.layout.head.ip);
  }

  get timeHi(): number {
    return this.headHi(this.layout.head.time);
  }

  get timeLo(): number {
    return this.headLo(this.layout.head.time);
  }

  /** The attr's if the sample has none. Rounded above 2^53. */
  get period(): number {
    const { head, period } = this.layout;
    return head.period < 0 ? period : this.headHi(head.period) * 2 ** 32 + this.headLo(head.period);
  }

  get addrAt(): number {
    const { addr } = this.layout.head;
    return addr < 0 ? ABSENT : this.headAt + addr;
  }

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
    if (event !== this.event) this.changeEvent(event);
    const { layout } = this;
    const { sampleType } = layout;
    this.reader = reader;
    this.misc = misc;
    this.headAt = reader.take(layout.head.size, 'fixed part');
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
    if (sampleType & SampleType.regsUser) this.loadUserRegs(reader, layout);
    if (sampleType & SampleType.stackUser) this.loadStack(reader);
    if (sampleType & LATE_FIELDS) this.loadLateFields(reader, layout);
  }

  /** `load` sets only the fields that the event has, so the others are cleared here. */
  private changeEvent(event: RecordedEvent): void {
    this.event = event;
    this.layout = event.layout;
    this.readAt = this.readValuesAt = this.callchainAt = this.rawAt = this.userRegsAt = this.stackAt = ABSENT;
    this.branchAt = this.branchIndexAt = this.branchCountersAt = this.weightAt = this.dataSrcAt = ABSENT;
    this.transactionAt = this.intrRegsAt = this.physAddrAt = this.cgroupAt = ABSENT;
    this.dataPageSizeAt = this.codePageSizeAt = this.auxAt = ABSENT;
    this.readCount = this.callchainLength = this.rawSize = this.branchCount = this.stackSize = this.stackCapacity = 0;
    this.userRegsCount = this.userRegsAbi = this.intrRegsCount = this.intrRegsAbi = this.auxSize = 0;
  }

  private headInt(offset: number, within: number): number {
    return offset < 0 ? ABSENT : this.reader.view.getInt32(this.headAt + offset + within, this.reader.littleEndian);
  }

  private headHi(offset: number): number {
    return offset < 0 ? 0 : this.reader.hi(this.headAt + offset);
  }

  private headLo(offset: number): number {
    return offset < 0 ? 0 : this.reader.lo(this.headAt + offset);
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

  private loadUserRegs(reader: ByteReader, layout: SampleLayout): void {
    this.userRegsAbi = reader.number64('user register ABI', 0xff) | 0;
    this.userRegsCount = this.userRegsAbi === 0 ? 0 : layout.userRegsCount;
    this.userRegsAt = this.userRegsAbi === 0 ? ABSENT : reader.take(this.userRegsCount * 8, 'user registers');
  }

  private loadStack(reader: ByteReader): void {
    const capacity = (this.stackCapacity = reader.count('stack size', 8, 1) | 0);
    this.stackAt = capacity === 0 ? ABSENT : reader.take(capacity, 'stack');
    this.stackSize = capacity === 0 ? 0 : reader.number64('used stack size', capacity) | 0;
  }

  private loadLateFields(reader: ByteReader, layout: SampleLayout): void {
    const { sampleType } = layout;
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
