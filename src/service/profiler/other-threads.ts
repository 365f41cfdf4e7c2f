import { shareText } from '../../base/numbers';
import type { Resolver } from '../../samples/resolver';
import type { ResolvedSample } from '../../samples/sample';

/** The function that each thread of libuv's pool runs. */
const POOL_ROOT = 'worker';
/** Less than this changes no conclusion, and may be the profiler's own reading of symbols. */
const WORTH_A_WARNING = { share: 0.1, ns: 500e6 };

export const UNWATCHED_THREADS =
  'stalls are watched for only in the thread that started this profiler. Other threads run JavaScript too, and each needs a profiler of its own';

/** What a thread does for the service. V8's own threads, which collect and compile, are neither. */
export type ThreadWork = 'javascript' | 'pool' | undefined;

export function workOf({ stack }: ResolvedSample, resolver: Resolver): ThreadWork {
  for (let depth = 0; stack && depth < stack.depth; depth++) {
    const { kind, name } = resolver.frames.get(stack.frames[depth] ?? 0);
    if (kind === 'js') return 'javascript';
    if (name === POOL_ROOT) return 'pool';
  }
  return undefined;
}

/** Without it, a route that works in other threads would look cheap in a profile that is filtered by label. */
export function unlabelledWorkWarning(elsewhereNs: number, totalNs: number): string | undefined {
  if (elsewhereNs < Math.max(WORTH_A_WARNING.ns, WORTH_A_WARNING.share * totalNs)) return undefined;
  return `${shareText(elsewhereNs, totalNs)} of the CPU time is in workers or the libuv pool, and has no labels: they cover only the thread that started the profiler`;
}
