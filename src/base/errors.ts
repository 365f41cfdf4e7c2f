import { getSystemErrorMap } from 'node:util';

/**
 * The one error class that the package throws. `code` is stable; `message` and `hint` are for people.
 *
 * @example
 * try {
 *   openCounters({ events: 'page-fualts' });
 * } catch (error) {
 *   if (error instanceof PerfError) console.log(error.code, error.hint);
 * }
 */
export class PerfError extends Error {
  override readonly name = 'PerfError';
  readonly code: string;
  /** The smallest change that would make the call work. */
  declare readonly hint?: string;
  /** The positive errno of the system call that failed. */
  declare readonly errno?: number;

  constructor(code: string, message: string, details: { hint?: string; errno?: number; cause?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    if (details.hint !== undefined) this.hint = details.hint;
    if (details.errno !== undefined) this.errno = details.errno;
  }
}

/** A bad option or argument, from the library's caller or the command line. */
export function invalidArgument(message: string, hint?: string): PerfError {
  return new PerfError('ERR_INVALID_ARGUMENT', message, { hint });
}

/** Joins the message and the hint, for places that take a single string. */
export function withHint({ message, hint }: { message: string; hint?: string }): string {
  return hint ? `${message}. ${hint}` : message;
}

export function checkSignal(signal: { aborted: boolean } | undefined): void {
  if (signal && typeof signal.aborted !== 'boolean')
    throw invalidArgument('signal must be an AbortSignal', "Give a controller's `signal`, not the controller.");
}

/** Throws ABORT_ERR, the code that Node uses, so that every aborted call fails in the same way. */
export function throwIfAborted(signal: { aborted: boolean; reason?: unknown } | undefined, what: string): void {
  checkSignal(signal);
  if (signal?.aborted) throw new PerfError('ABORT_ERR', `${what} was aborted`, { cause: signal.reason });
}

/** "permission denied (EACCES)" for a positive errno. */
export function describeErrno(errno: number): string {
  const known = getSystemErrorMap().get(-errno);
  return known ? `${known[1]} (${known[0]})` : `error ${errno}`;
}

/** The `code` of an error from Node, such as 'ENOENT'. */
export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === 'string' ? code : undefined;
}

/** Turns a failure of node:fs into "cannot ACTION: cause", as in `ioError('read perf.data', error)`. */
export function ioError(action: string, cause: unknown, hint?: string): PerfError {
  if (cause instanceof PerfError) return cause;
  const { errno: negative, message } = cause as NodeJS.ErrnoException;
  const errno = negative === undefined ? undefined : Math.abs(negative);
  const why = errno === undefined ? message : describeErrno(errno);
  return new PerfError('ERR_IO', `cannot ${action}: ${why}`, { errno, hint, cause });
}
