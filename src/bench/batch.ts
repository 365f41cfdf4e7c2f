// The loops that call a benchmark. Each is first run with several decoy functions, so that V8 inlines none into it.
// Nothing is then hoisted out of the loop, and calling an empty function costs the same as calling the real one.

import { isGeneratorFunction } from 'node:util/types';
import { invalidArgument } from '../base/errors';
import { isThenable } from '../base/thenable';

export type Operation = () => unknown;

export interface Loop {
  run(operation: Operation, times: number): Promise<void> | undefined;
  empty: Operation;
}

/** Storing each result here keeps V8 from optimising the call away. */
export const sink: { result: unknown } = { result: undefined };

/** Call this after a batch. It throws if a promise was not awaited, as its work would be missing from the counts. */
export function checkAwaited(): void {
  if (!isThenable(sink.result)) return;
  throw invalidArgument('the function returned a promise, and at its first call did not', 'Make it an async function.');
}

const SYNC: Loop = {
  run(operation, times): undefined {
    for (let i = 0; i < times; i++) sink.result = operation();
  },
  empty: () => undefined,
};

const ASYNC: Loop = {
  async run(operation, times) {
    for (let i = 0; i < times; i++) sink.result = await operation();
  },
  empty: () => Promise.resolve(),
};

const primed = new Set<Loop>();
const PRIMING_ROUNDS = 10;
const PRIMING_CALLS = 20;

/** Calls the operation once, to see whether it must be awaited. */
export async function loopFor(operation: Operation): Promise<Loop> {
  if (isGeneratorFunction(operation))
    throw invalidArgument('a call of a generator function runs none of its code', 'Give a function that iterates it.');
  const first = operation();
  const loop = isThenable(first) ? ASYNC : SYNC;
  await first;
  for (let round = 0; round < PRIMING_ROUNDS && !primed.has(loop); round++) {
    for (const decoy of [loop.empty, () => 1, () => 2]) await loop.run(decoy, PRIMING_CALLS);
  }
  primed.add(loop);
  return loop;
}
