import { SampleType } from '../../system/attr';
import type { ByteReader } from '../byte-reader';
import type { SampleLayout } from '../sample-layout';
import { BRANCH_ENTRY_SIZE, type SampleView } from '../sample-view';
import type { Branch, CounterValues, SampleRecord } from './types';

export function readCounterValues(reader: ByteReader, { read }: SampleLayout): CounterValues {
  const counters: CounterValues = { values: [] };
  const readTimes = (): void => {
    if (read.timeEnabled) counters.timeEnabled = reader.u64('time enabled');
    if (read.timeRunning) counters.timeRunning = reader.u64('time running');
  };
  const count = read.group ? reader.count('counter count', 8, 8 + read.extrasSize) : 1;
  if (read.group) readTimes();
  for (let index = 0; index < count; index++) {
    const counter: CounterValues['values'][number] = { value: reader.u64('counter value') };
    if (!read.group) readTimes();
    if (read.id) counter.id = reader.u64('counter id');
    if (read.lost) counter.lost = reader.u64('lost count');
    counters.values.push(counter);
  }
  return counters;
}

/** One entry of a sample's branch stack. */
export function branchOf(sample: SampleView, index: number): Branch {
  const at = sample.branchAt + index * BRANCH_ENTRY_SIZE;
  const flags = sample.u64(at + 16);
  // A big-endian compiler lays bit fields out from the top.
  const bits = (first: number, width: number): number =>
    Number(BigInt.asUintN(width, flags >> BigInt(sample.reader.littleEndian ? first : 64 - first - width)));
  const branch: Branch = {
    from: sample.u64(at),
    to: sample.u64(at + 8),
    mispredicted: bits(0, 1) === 1,
    predicted: bits(1, 1) === 1,
    inTransaction: bits(2, 1) === 1,
    aborted: bits(3, 1) === 1,
    cycles: bits(4, 16),
    type: bits(20, 4),
    speculation: bits(24, 2),
    newType: bits(26, 4),
    privilege: bits(30, 3),
  };
  if (sample.branchCountersAt >= 0) branch.counters = sample.u64(sample.branchCountersAt + index * 8);
  return branch;
}

function words(sample: SampleView, at: number, count: number): bigint[] {
  const values: bigint[] = [];
  for (let index = 0; index < count; index++) values.push(sample.u64(at + index * 8));
  return values;
}

function copy(sample: SampleView, at: number, size: number): Uint8Array {
  return new Uint8Array(sample.bytes.subarray(at, at + size));
}

function addLateFields(record: SampleRecord, sample: SampleView): void {
  if (sample.event.layout.sampleType & SampleType.weightStruct) {
    record.weight = BigInt(sample.lo(sample.weightAt));
    record.weight2 = sample.hi(sample.weightAt) & 0xffff;
    record.weight3 = sample.hi(sample.weightAt) >>> 16;
  } else if (sample.weightAt >= 0) record.weight = sample.u64(sample.weightAt);
  if (sample.dataSrcAt >= 0) record.dataSrc = sample.u64(sample.dataSrcAt);
  if (sample.transactionAt >= 0) record.transaction = sample.u64(sample.transactionAt);
  if (sample.intrRegsAt >= 0) {
    record.intrRegs = { abi: sample.intrRegsAbi, values: words(sample, sample.intrRegsAt, sample.intrRegsCount) };
  }
  if (sample.physAddrAt >= 0) record.physAddr = sample.u64(sample.physAddrAt);
  if (sample.cgroupAt >= 0) record.cgroup = sample.u64(sample.cgroupAt);
  if (sample.dataPageSizeAt >= 0) record.dataPageSize = sample.u64(sample.dataPageSizeAt);
  if (sample.codePageSizeAt >= 0) record.codePageSize = sample.u64(sample.codePageSizeAt);
  if (sample.auxAt >= 0) record.aux = copy(sample, sample.auxAt, sample.auxSize);
}

/** A copy of the sample that outlives the cursor, with only the fields that it has. */
export function sampleRecord(sample: SampleView): SampleRecord {
  const { headAt, event, reader } = sample;
  const { head, idOffset } = event.layout;
  const record: SampleRecord = { type: 'SAMPLE', misc: sample.misc, event: event.index };
  if (head.ip >= 0) record.ip = sample.u64(headAt + head.ip);
  if (head.tid >= 0) {
    record.pid = sample.pid;
    record.tid = sample.tid;
  }
  if (head.time >= 0) record.time = sample.u64(headAt + head.time);
  if (head.addr >= 0) record.addr = sample.u64(sample.addrAt);
  if (idOffset >= 0) record.id = sample.u64(headAt + idOffset);
  if (head.streamId >= 0) record.streamId = sample.u64(headAt + head.streamId);
  if (head.cpu >= 0) record.cpu = sample.cpu;
  if (head.period >= 0) record.period = sample.u64(headAt + head.period);
  else if (!event.attr.freq) record.period = event.attr.samplePeriod;
  if (sample.readAt >= 0) {
    reader.position = sample.readAt;
    record.read = readCounterValues(reader, event.layout);
  }
  if (sample.callchainAt >= 0) record.callchain = words(sample, sample.callchainAt, sample.callchainLength);
  if (sample.rawAt >= 0) record.raw = copy(sample, sample.rawAt, sample.rawSize);
  if (sample.branchAt >= 0) {
    record.branches = Array.from({ length: sample.branchCount }, (_, index) => branchOf(sample, index));
  }
  if (sample.branchIndexAt >= 0) record.branchIndex = sample.u64(sample.branchIndexAt);
  if (sample.userRegsAt >= 0) {
    record.userRegs = { abi: sample.userRegsAbi, values: words(sample, sample.userRegsAt, sample.userRegsCount) };
  }
  if (sample.stackAt >= 0) record.userStack = copy(sample, sample.stackAt, sample.stackSize);
  addLateFields(record, sample);
  return record;
}
