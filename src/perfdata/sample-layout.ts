import { type EventAttr, ReadFormat, SampleType } from '../system/attr';

const BRANCH_HW_INDEX = 1n << 17n;
const BRANCH_COUNTERS = 1n << 19n;

/** The 8-byte fields that open a sample, in order. */
export const SAMPLE_HEAD = ['identifier', 'ip', 'tid', 'time', 'addr', 'id', 'streamId', 'cpu', 'period'] as const;
/** The fields that end each of the kernel's other records when `sampleIdAll` is set. */
const TRAILER = ['tid', 'time', 'id', 'streamId', 'cpu', 'identifier'] as const;

/** The offset of each field, or -1 for one that is absent. */
function place<Name extends keyof typeof SampleType>(
  names: readonly Name[],
  sampleType: number,
): Record<Name | 'size', number> {
  const offsets = { size: 0 } as Record<Name | 'size', number>;
  for (const name of names) {
    offsets[name] = sampleType & SampleType[name] ? offsets.size : -1;
    if (offsets[name] >= 0) offsets.size += 8;
  }
  return offsets;
}

function countBits(mask = 0n): number {
  return mask.toString(2).replaceAll('0', '').length;
}

/** What an attr implies for the shape of its records, worked out once so that reading them needs no BigInt. */
export class SampleLayout {
  readonly sampleType: number;
  readonly head: Record<(typeof SAMPLE_HEAD)[number] | 'size', number>;
  readonly trailer: Record<(typeof TRAILER)[number] | 'size', number>;
  /** Where a sample's id is, from the start of its body; -1 if it has none. */
  readonly idOffset: number;
  /** The same for other records, backward from their end. */
  readonly idFromEnd: number;
  /** For samples that do not carry theirs. */
  readonly period: number;
  readonly userRegsCount: number;
  readonly intrRegsCount: number;
  readonly hasBranchIndex: boolean;
  readonly hasBranchCounters: boolean;
  /** The shape of counter values: the times come once, and the id and lost count with each value. */
  readonly read: Record<keyof typeof ReadFormat, boolean> & { timesSize: number; extrasSize: number };

  constructor(attr: EventAttr) {
    const { sampleType = 0n, readFormat = 0n, branchSampleType = 0n } = attr;
    this.sampleType = Number(BigInt.asUintN(30, sampleType));
    const head = (this.head = place(SAMPLE_HEAD, this.sampleType));
    const trailer = (this.trailer = place(TRAILER, attr.sampleIdAll ? this.sampleType : 0));
    this.idOffset = head.identifier >= 0 ? head.identifier : head.id;
    const trailerId = Math.max(trailer.identifier, trailer.id);
    this.idFromEnd = trailerId < 0 ? -1 : trailer.size - trailerId;
    this.period = Number(attr.samplePeriod ?? 0n);
    this.userRegsCount = countBits(attr.sampleRegsUser);
    this.intrRegsCount = countBits(attr.sampleRegsIntr);
    this.hasBranchIndex = (branchSampleType & BRANCH_HW_INDEX) !== 0n;
    this.hasBranchCounters = (branchSampleType & BRANCH_COUNTERS) !== 0n;
    const has = (name: keyof typeof ReadFormat): boolean => (readFormat & ReadFormat[name]) !== 0n;
    this.read = {
      timeEnabled: has('timeEnabled'),
      timeRunning: has('timeRunning'),
      id: has('id'),
      group: has('group'),
      lost: has('lost'),
      timesSize: 8 * countBits(readFormat & (ReadFormat.timeEnabled | ReadFormat.timeRunning)),
      extrasSize: 8 * countBits(readFormat & (ReadFormat.id | ReadFormat.lost)),
    };
  }
}
