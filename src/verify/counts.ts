// Counts a loop whose instructions and branches are known, through the code that `openCounters` uses.
import { byOrigin } from '../count/counters/counted-event';
import type { Count } from '../count/counters/count';
import { openOnThisThread } from '../count/counters/own-counter-set';
import { Snapshot } from '../count/counters/snapshot';
import { Tally } from '../count/counters/tally';
import { parseEvents } from '../events/parse';
import { knownCode } from '../native/known-code';
import type { VerifyCheck } from './check';

const PER_TURN = { instructions: 2, branches: 1 };
const TURNS = 20_000_000;
/** `copies` exceeds any PMU's counters, to force multiplexing. The duration lets each copy be scheduled many times. */
const MULTIPLEXED = { copies: 33, durationNs: 5e8 };
const MOST_TURNS = 2 ** 31 - 1;
/** Some CPUs count one extra at each interrupt. A multiplexed estimate also varies with the speed of the core. */
const TOLERANCE = { exact: 0.001, multiplexed: 0.15 };

type Outcome = Pick<VerifyCheck, 'status' | 'detail'>;

interface Run {
  counts: Count[];
  /** The kernel let the counters be read with no system call. */
  wasInUserSpace: boolean;
}

function countLoop(event: string, copies: number, turns: number, inUserSpace: boolean): Run {
  const code = knownCode();
  const { set } = openOnThisThread(parseEvents(Array<string>(copies).fill(`${event}:u`)), inUserSpace);
  try {
    const [base, landmarks] = [new Snapshot(set.now.words.length), new BigUint64Array(4)];
    // If the kernel exposes no clock to user space, only `readValues` avoids the system call.
    const read = inUserSpace && copies === 1 ? set.reader.readValues : set.reader.read;
    const measure = (length: number): void => {
      read();
      base.copyFrom(set.now);
      code.runLoop(length, landmarks);
      read();
    };
    set.enable();
    // Warm up first, or V8's compiling of this code would be counted.
    measure(1);
    measure(turns);
    const counts = byOrigin(set.events).map((parts) => new Tally(parts).count(set.now, base));
    return { counts, wasInUserSpace: set.reader.readsInUserSpace() };
  } finally {
    set.close();
  }
}

function compare(values: readonly (number | null)[], expected: number, tolerance: number): Outcome {
  const errorOf = (value: number | null): number => Math.abs((value ?? 0) / expected - 1);
  const worst = values.reduce((a, b) => (errorOf(b) > errorOf(a) ? b : a));
  const which = values.length > 1 ? ` by the worst of ${values.length} counters` : '';
  return {
    status: errorOf(worst) <= tolerance ? 'agrees' : 'differs',
    detail: `expected ${expected}, counted ${worst ?? 'nothing'}${which} (${(100 * errorOf(worst)).toFixed(3)}% off)`,
  };
}

function check(event: keyof typeof PER_TURN, multiplexed: boolean, inUserSpace: boolean, turnsPerNs: number): Outcome {
  const skipped = (detail: string): Outcome => ({ status: 'skipped', detail });
  const turns = multiplexed ? Math.min(Math.ceil(MULTIPLEXED.durationNs * turnsPerNs), MOST_TURNS) : TURNS;
  const { counts, wasInUserSpace } = countLoop(event, multiplexed ? MULTIPLEXED.copies : 1, turns, inUserSpace);
  if (inUserSpace && !wasInUserSpace) return skipped('the kernel did not let the counters be read from user space');
  const tookTurns = counts.some(({ runningNs, enabledNs }) => runningNs < enabledNs);
  if (multiplexed && !tookTurns) return skipped('the PMU had a counter for every copy');
  if (!multiplexed && tookTurns) return skipped('something else is using the counters');
  const values = counts.map(({ value }) => value);
  return compare(values, PER_TURN[event] * turns, multiplexed ? TOLERANCE.multiplexed : TOLERANCE.exact);
}

/** How many turns of the loop the calling thread makes in a nanosecond. */
export function loopSpeed(): number {
  const landmarks = new BigUint64Array(4);
  const times = [0, 1, 2].map(() => {
    const start = process.hrtime.bigint();
    knownCode().runLoop(TURNS / 10, landmarks);
    return Number(process.hrtime.bigint() - start);
  });
  return TURNS / 10 / Math.min(...times);
}

/** Runs the checks on the calling thread. `noUserSpace` says why reads need a system call, if they do. */
export function checkCounts(noUserSpace: string | undefined): VerifyCheck[] {
  const speed = loopSpeed();
  return (['instructions', 'branches'] as const).flatMap((event) => {
    const lacking = countLoop(event, 1, 1, false).counts.find(({ status }) => status === 'not-supported');
    if (lacking) return { name: event, status: 'skipped', detail: lacking.reason ?? 'it is not supported' };
    return [false, true].flatMap((multiplexed) =>
      [false, true].map((inUserSpace): VerifyCheck => {
        const name = `${event}, ${multiplexed ? 'multiplexed, ' : ''}${inUserSpace ? 'from user space' : 'by system call'}`;
        if (inUserSpace && noUserSpace !== undefined) return { name, status: 'skipped', detail: noUserSpace };
        return { name, ...check(event, multiplexed, inUserSpace, speed) };
      }),
    );
  });
}
