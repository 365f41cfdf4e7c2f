// The thread that runs the known code. It is ours, so it may be bound to a CPU and kept busy.
import { knownCode } from '../native/known-code';
import { serveTasks } from '../system/worker-task';
import type { CoreKind, VerifyCheck } from './check';
import { checkCounts, loopSpeed } from './counts';
import { LOOP_MS, type LoopRun } from './stack';

/** Binds this thread to one of the CPUs and returns it, or undefined if none is allowed. */
const moveTo = ({ cpus }: CoreKind): number | undefined => cpus.find((cpu) => knownCode().moveThreadTo(cpu) === 0);

serveTasks({
  count: ({ kinds, noUserSpace }: { kinds: CoreKind[]; noUserSpace?: string }): VerifyCheck[] =>
    kinds.flatMap((kind) => {
      const barred: VerifyCheck = { name: 'counts', status: 'skipped', detail: 'this process may not use those CPUs' };
      const checks = moveTo(kind) === undefined ? [barred] : checkCounts(noUserSpace);
      return checks.map((check) => ({ core: kind.core, ...check }));
    }),

  loop: (kinds: CoreKind[]): LoopRun[] =>
    kinds.flatMap((kind) => {
      const [cpu, landmarks] = [moveTo(kind), new BigUint64Array(4)];
      if (cpu === undefined) return [];
      const turns = Math.min(Math.ceil(LOOP_MS * 1e6 * loopSpeed()), 2 ** 31 - 1);
      knownCode().runLoop(turns, landmarks);
      return { core: kind.core, cpu, landmarks: [...landmarks] };
    }),
});
