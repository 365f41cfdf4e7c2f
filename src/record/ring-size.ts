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
/**
 * A rate is low up to `bytesPerSecond` of stack copies, as at 99 Hz. A ring should hold a few copies, and must hold
 * two.
 */
const LOW_RATE = { bytesPerSecond: 7 * MB, least: MB / 8, leastCopies: 4, allTogether: 32 * MB };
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
function bytesAtLowRate(rings: number, stackCopy: number, pageSize: number): number {
  const ownLimit = mayLockAnyMemory() ? Infinity : (resourceLimit('locked memory')?.soft ?? Infinity);
  const wanted = Math.max(
    Math.min(RING_BYTES.plain, LOW_RATE.allTogether / rings),
    powerOfTwoAbove(LOW_RATE.leastCopies * stackCopy),
  );
  const allowed = Math.max(Math.min(wanted, ownLimit / rings - pageSize), LOW_RATE.least);
  return 2 ** Math.floor(Math.log2(allowed));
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
  const share = Math.max(RING_BYTES.least, RING_BYTES.allTogether / powerOfTwoAbove(rings));
  if (plan.tracer) {
    const bytes = Math.min(plan.tracer.ringBytes, share);
    return { bytes, largestWatermark: PACE.stored.largestWatermark, largestStackCopy };
  }
  const perSecond = copiers.reduce(
    (sum, { freq, samplePeriod, stackSize }) => sum + stackSize * Number(freq ? samplePeriod : plan.defaultFrequency),
    0,
  );
  if (copiers.length > 0 && copiers.every(({ freq }) => freq) && perSecond <= LOW_RATE.bytesPerSecond) {
    return { bytes: bytesAtLowRate(rings, largestStackCopy, pageSize), largestWatermark, largestStackCopy };
  }
  const wanted = copiers.length > 0 ? Math.max(RING_BYTES.withStackCopies, perSecond * ringSeconds) : RING_BYTES.plain;
  return { bytes: Math.min(wanted, RING_BYTES.most, share), largestWatermark, largestStackCopy };
}
