import { checkCall } from '../base/option-types';
import type { Verification } from './check';

/**
 * Counts and samples code whose instructions, branches and stack are known, on each kind of core, and says what agrees.
 * It keeps a thread of its own busy for a few seconds.
 *
 * @example
 * const { checks } = await verifyCounters();
 * for (const { name, status, detail } of checks) console.log(status, name, detail);
 */
export async function verifyCounters(
  options: {
    /** Makes the call reject with `ABORT_ERR`. */
    signal?: AbortSignal;
  } = {},
): Promise<Verification> {
  const { signal } = checkCall('verifyCounters', options);
  return (await import('./verify')).verify(signal);
}
