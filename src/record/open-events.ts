// Opens the events and rings of a recording, trying again with less where the user left the choice to us.
import { describeErrno, invalidArgument, PerfError } from '../base/errors';
import { meansUnsupported } from '../events/open';
import { eventList } from '../events/parse';
import { weakParts } from '../events/topdown';
import { type Drain, ringArea } from '../native/ring';
import { diagnosedError, hasHardwarePmu, lockedMemoryLimit } from '../system/diagnosis';
import { Errno } from '../system/errno';
import { clockInPlaceOf } from './clock-fallback';
import { EventSet, OpenFailure } from './event-set';
import type { Plan, Warn } from './plan';
import { powerOfTwoAbove, type RingSize, ringSizeFor } from './ring-size';
import { type SelectedGroup, selectEvents } from './selection';
import type { SampledTasks } from './target';

/** Waking early leaves most of a ring for the time that the drain thread waits for a CPU. */
const WATERMARK_SHARE = 1 / 4;
const ATTEMPTS_AT_ALL_THREADS = 4;

export interface OpenEvents {
  set: EventSet;
  /** The size of each ring, or what a flight recorder keeps for each. */
  ringBytes: number;
}

function ringFailure(errno: number, bytes: number, explicit: boolean): PerfError {
  const action = `map rings of ${bytes / 1024} KB`;
  if (errno !== Errno.EPERM) {
    return new PerfError('ERR_RECORDING', `cannot ${action}: ${describeErrno(errno)}`, {
      errno,
      hint: 'Try a smaller -m.',
    });
  }
  const limit = lockedMemoryLimit();
  const otherwise = explicit ? 'Or leave out -m, or make it smaller.' : "Or end another of this user's recordings.";
  return diagnosedError(action, { ...limit, hint: [limit.hint, otherwise].join(' ') }, errno);
}

class Attempts {
  private groups: SelectedGroup[];
  private onDefaultCycles: boolean;
  private pages: number;
  private readonly size: RingSize;
  private readonly explicitPages: boolean;
  private readonly pageSize = ringArea().pageSize;
  private threadAttempts = 0;

  constructor(
    private readonly plan: Plan,
    private readonly target: SampledTasks,
    private readonly drain: Drain,
    private readonly warn: Warn,
  ) {
    const { events, mmapPages, overwrite } = plan.options;
    this.onDefaultCycles = events === undefined;
    this.groups = selectEvents(eventList(events ?? 'cycles'), plan, target, warn);
    this.size = ringSizeFor(this.groups, plan, target, this.pageSize);
    this.explicitPages = mmapPages !== undefined && !overwrite;
    this.pages = powerOfTwoAbove(this.explicitPages ? Number(mmapPages) : this.size.bytes / this.pageSize);
    if (this.explicitPages && this.size.largestStackCopy >= this.pages * this.pageSize) {
      throw invalidArgument(`a ring of ${(this.pages * this.pageSize) / 1024} KB cannot hold one sample`, 'Raise -m.');
    }
  }

  /** Tries once. Undefined means that a setting was changed, and the caller should try again. */
  next(): OpenEvents | undefined {
    const { plan, target } = this;
    const ringBytes = this.pages * this.pageSize;
    const severalEvents = this.groups.flatMap(({ members }) => members).length > 1;
    const watermark = Math.min(ringBytes * WATERMARK_SHARE, this.size.largestWatermark);
    const set = new EventSet(this.groups, { plan, target, severalEvents, watermark });
    let failure: unknown;
    try {
      const threads = target.threads();
      set.open(threads);
      if (this.coversAll(threads) && this.mapRings(set)) {
        const { overwrite, mmapPages } = plan.options;
        return { set, ringBytes: overwrite && mmapPages ? mmapPages * this.pageSize : ringBytes };
      }
    } catch (error) {
      failure = error;
    }
    this.drain.unmapAll();
    set.close();
    if (failure instanceof OpenFailure) this.askForLess(failure);
    else if (failure instanceof Error) throw failure;
    return undefined;
  }

  /** A thread that began meanwhile may or may not have inherited the events, and opening it too could count it twice. */
  private coversAll(threads: readonly number[]): boolean {
    const opened = new Set(threads);
    const newcomers = this.target.threads().filter((tid) => !opened.has(tid));
    if (newcomers.length === 0 || !this.target.inherit) return true;
    if (++this.threadAttempts < ATTEMPTS_AT_ALL_THREADS) return false;
    this.warn(`${newcomers.length} threads that started while events were being opened may be missing`);
    return true;
  }

  private mapRings(set: EventSet): boolean {
    const errno = set.mapRings(this.drain, this.pages);
    if (errno === 0) return true;
    const bytes = this.pages * this.pageSize;
    const ENOMEM = 12;
    const canShrink = !this.explicitPages && this.pages > 1 && bytes / 2 > this.size.largestStackCopy;
    if (!canShrink || (errno !== Errno.EPERM && errno !== ENOMEM)) throw ringFailure(errno, bytes, this.explicitPages);
    this.pages /= 2;
    return false;
  }

  private askForLess({ errno, member: { group, opener, leads }, place, descriptorsNeeded }: OpenFailure): void {
    if (meansUnsupported(errno) && !leads && group.weak) {
      const apart = weakParts(group.members, (spec) => spec).map((members) => ({
        ...group,
        members,
        braced: false,
        weak: false,
      }));
      this.groups = this.groups.flatMap((other) => (other === group ? apart : [other]));
      return;
    }
    const hasPmu = this.onDefaultCycles && hasHardwarePmu();
    // If branch sampling was asked for, cpu-clock would be refused too.
    if (meansUnsupported(errno) && this.onDefaultCycles && !opener.attr.branchSampleType) {
      this.onDefaultCycles = false;
      this.groups = selectEvents(['cpu-clock'], this.plan, this.target, this.warn);
      this.warn(
        `${hasPmu ? 'cycles cannot be sampled here' : 'this machine has no hardware PMU'}, so the event is cpu-clock`,
      );
      return;
    }
    const clock = this.plan.fallsBackToClock && !opener.attr.branchSampleType && clockInPlaceOf(opener.spec, errno);
    if (clock) {
      const members = group.members.map((spec) => (spec === opener.spec ? clock : spec));
      this.groups = this.groups.map((other) => (other === group ? { ...group, members } : other));
      const named = clock.renamed
        ? `${clock.name} is cpu-clock`
        : `the event is ${clock.name} and not ${opener.spec.name}`;
      this.warn(`this machine cannot count cycles, so ${named}`);
      return;
    }
    const diagnosis = opener.diagnose(errno, place, { inGroup: !leads, descriptorsNeeded });
    throw diagnosedError(`record ${opener.spec.name}`, diagnosis, errno);
  }
}

export function openEvents(plan: Plan, target: SampledTasks, drain: Drain, warn: Warn): OpenEvents {
  const attempts = new Attempts(plan, target, drain, warn);
  for (;;) {
    const open = attempts.next();
    if (open) return open;
  }
}
