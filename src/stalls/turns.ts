// Finds the stretches in which an event loop did not poll, from occasional looks at it.
//
//     looks      |       |       |       |       |
//     loop    ..wait..[#########################]..wait..
//                     head                    tail
//
// Between two looks that see the same turn, the loop has certainly not polled. The head and the tail fall between
// looks, and come from libuv's own clock and its exact total of waiting. So a late look costs precision, but cannot
// make short turns into a long one. All times are milliseconds of CLOCK_MONOTONIC.

export interface LoopState {
  /** How often the loop has come to poll. */
  turns: number;
  /** The total of the waits that have ended. */
  waitedMs: number;
  waitingSinceMs: number | undefined;
  /** When libuv last read the time: after each poll, and whenever a timer is set. */
  clockMs: number;
}

/** The scheduler's totals for a thread. */
export interface ThreadTimes {
  onCpuMs: number;
  /** The time in which the thread could have run, but waited for a CPU. */
  queuedMs: number;
}

export interface Look extends LoopState, ThreadTimes {
  timeMs: number;
}

export interface Stretch extends ThreadTimes {
  startMs: number;
  endMs: number;
  /** How often the loop had polled before. */
  turn: number;
  /** How long it had lasted by `startMs`, when the watch began. */
  earlierMs: number;
  /** 'watch': it still lasted at the last look. */
  endedBy: 'poll' | 'exit' | 'watch';
}

const clamp = (value: number, most: number): number => Math.max(0, Math.min(value, most));

function idleMs({ timeMs, waitedMs, waitingSinceMs = timeMs }: Look): number {
  return waitedMs + Math.max(0, timeMs - waitingSinceMs);
}

function isSameTurn(before: Look, now: Look): boolean {
  return now.waitingSinceMs === undefined && now.turns === before.turns && now.waitedMs === before.waitedMs;
}

export class Turns {
  /** The stretch that the latest look fell in, as far as that look. */
  open: Stretch | undefined;
  /** Over all looks. */
  readonly totals = { watchedMs: 0, idleMs: 0, turns: 0 };
  /** The longest busy time between two looks several turns apart. A stretch that long may have been missed. */
  unseenMs = 0;

  /** `sinceMs` is when the watch began, which may be before this loop was found. */
  constructor(
    private latest: Look,
    sinceMs: number,
  ) {
    if (latest.waitingSinceMs !== undefined) return;
    const headMs = clamp(latest.timeMs - latest.clockMs, latest.timeMs - sinceMs);
    this.open = { ...this.stretchOf(latest, latest.timeMs, headMs), earlierMs: Math.max(0, sinceMs - latest.clockMs) };
    // The CPU time before the first look is unknown, but it cannot exceed the thread's total.
    this.open.onCpuMs = this.open.earlierMs > 0 ? 0 : Math.min(headMs, latest.onCpuMs);
    this.totals.watchedMs = headMs;
  }

  /** Gives the stretch that has ended since the last look, if there is one. */
  see(now: Look): Stretch | undefined {
    const { latest: before, open, totals } = this;
    const gapMs = now.timeMs - before.timeMs;
    const turns = now.turns - before.turns;
    const busyMs = clamp(gapMs - (idleMs(now) - idleMs(before)), gapMs);
    this.latest = now;
    totals.watchedMs += gapMs;
    totals.idleMs += gapMs - busyMs;
    totals.turns += turns;
    // The scheduler's totals lag by up to one tick, so inside a stretch their increase is not capped.
    const charge = (stretch: Stretch, share: number, mostMs = Infinity): Stretch => {
      stretch.onCpuMs += clamp((now.onCpuMs - before.onCpuMs) * share, mostMs);
      stretch.queuedMs += clamp((now.queuedMs - before.queuedMs) * share, mostMs);
      return stretch;
    };
    if (open && isSameTurn(before, now)) {
      charge(open, 1).endMs = now.timeMs;
      return undefined;
    }

    const isBusy = now.waitingSinceMs === undefined;
    const headMs = !isBusy ? 0 : turns === 0 ? busyMs : clamp(now.timeMs - now.clockMs, busyMs);
    // Each turn between the looks ended one stretch. Their lengths are unknown, so take the average.
    const tailMs = (busyMs - headMs) / Math.max(1, turns);
    if (turns > 1) this.unseenMs = Math.max(this.unseenMs, busyMs - headMs);
    this.open = isBusy ? charge(this.stretchOf(now, now.timeMs, headMs), headMs / (busyMs || 1), headMs) : undefined;
    if (!open && tailMs === 0) return undefined;
    const ended = open
      ? { ...open, endMs: open.endMs + tailMs }
      : this.stretchOf(now, now.waitingSinceMs ?? now.timeMs - headMs, tailMs);
    return { ...charge(ended, tailMs / (busyMs || 1), tailMs), endedBy: 'poll' };
  }

  private stretchOf({ turns }: Look, endMs: number, lengthMs: number): Stretch {
    const times = { onCpuMs: 0, queuedMs: 0, earlierMs: 0 };
    return { startMs: endMs - lengthMs, endMs, ...times, turn: turns, endedBy: 'watch' };
  }
}
