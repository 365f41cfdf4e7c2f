// How large the rings of a recording are, unless the user says.
import { specsOf } from '../events/grouping';
import { resourceLimit } from '../system/limits';
import { mayLockAnyMemory } from '../system/permissions';
import { rateFor, stackCopySize, stackCopyUse } from './attrs';
import type { Plan } from './plan';
import type { SelectedGroup } from './selection';
import type { SampledTasks } from './target';

const MB = 1 << 20;
const RING_BYTES = { plain: MB, withStackCopies: 4 * MB, most: 16 * MB, least: MB / 2, allTogether: 256 * MB };
/** At a low rate a ring holds at least this many stack copies, and all rings together this many times their due. */
const LOW_RATE = { leastCopies: 4, fullRings: 32 };
/**
 * How long a ring of stack copies should last, and the most that waits in any ring before the drain thread is woken.
 * Samples that are unwound shrink to little, so large rounds cost nothing, and wakeups would be a third of the work.
 */
const PACE = {
  stored: { ringSeconds: 1 / 8, largestWatermark: MB / 2 },
  unwound: { ringSeconds: 1 / 4, largestWatermark: Infinity },
};

export interface RingSize {
  bytes: number;
  largestWatermark: number;
  largestStackCopy: number;
}

export const powerOfTwoAbove = (count: number): number => 2 ** Math.ceil(Math.log2(Math.max(count, 1)));

/**
 * A low rate is that of a service, whose every process has rings. The kernel gives the user's shared allowance of locked
 * memory to whoever asks first, so each takes no more than its own limit would give it.
 */
function bytesAtLowRate(due: number, rings: number, stackCopy: number, pageSize: number): number {
  const ownLimit = mayLockAnyMemory() ? Infinity : (resourceLimit('locked memory')?.soft ?? Infinity);
  const share = Math.min((due * LOW_RATE.fullRings) / rings, ownLimit / rings - pageSize);
  const rounded = 2 ** Math.floor(Math.log2(Math.max(share, 1)));
  return Math.max(Math.min(due, rounded), LOW_RATE.leastCopies * stackCopy);
}

export function ringSizeFor(
  groups: readonly SelectedGroup[],
  plan: Plan,
  target: SampledTasks,
  pageSize: number,
): RingSize {
  const copiers = specsOf(groups.filter(({ tracker }) => !tracker)).flatMap((spec) => {
    const stackSize = stackCopySize(spec, plan);
    return stackSize ? { stackSize, isStored: stackCopyUse(spec, plan) === 'kept', ...rateFor(spec, plan) } : [];
  });
  const { ringSeconds, largestWatermark } = copiers.every(({ isStored }) => isStored) ? PACE.stored : PACE.unwound;
  const largestStackCopy = copiers.reduce((largest, { stackSize }) => Math.max(largest, stackSize), 0);
  const rings = target.cpus[0] === -1 ? target.threads().length : target.cpus.length;
  const perSecond = copiers.reduce(
    (sum, { freq, samplePeriod, stackSize }) => sum + stackSize * Number(freq ? samplePeriod : plan.defaultFrequency),
    0,
  );
  const due = powerOfTwoAbove(perSecond * ringSeconds);
  if (copiers.length > 0 && copiers.every(({ freq }) => freq) && due <= RING_BYTES.plain) {
    return { bytes: bytesAtLowRate(due, rings, largestStackCopy, pageSize), largestWatermark, largestStackCopy };
  }
  const wanted = copiers.length > 0 ? Math.max(RING_BYTES.withStackCopies, due) : RING_BYTES.plain;
  const share = Math.max(RING_BYTES.least, RING_BYTES.allTogether / powerOfTwoAbove(rings));
  return { bytes: Math.min(wanted, RING_BYTES.most, share), largestWatermark, largestStackCopy };
}
