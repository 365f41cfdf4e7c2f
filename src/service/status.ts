import { errorCode, PerfError } from '../base/errors';

/** Whether a part works, and if not, why. A service keeps serving either way. */
export interface ServiceStatus {
  state: 'starting' | 'running' | 'unavailable' | 'closed';
  /** When unavailable: the code of the `PerfError` behind it, the cause, and the smallest fix. */
  code?: string;
  reason?: string;
  hint?: string;
}

export function messageOf(error: unknown): string {
  try {
    return error instanceof Error ? error.message : String(error);
  } catch {
    return 'a value that cannot be shown';
  }
}

export function unavailable(error: unknown): ServiceStatus {
  const hint = error instanceof PerfError ? error.hint : undefined;
  const code = errorCode(error) ?? 'ERR_INTERNAL';
  return { state: 'unavailable', code, reason: messageOf(error), ...(hint !== undefined && { hint }) };
}
