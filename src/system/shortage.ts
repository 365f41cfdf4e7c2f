// Reports a lack of descriptors, memory or space, which would otherwise look like a missing or broken file.
import { describeErrno, PerfError } from '../base/errors';
import { Errno } from './errno';
import { shortages } from './failed-opens';
import { resourceLimit } from './limits';

const RAISE_LIMIT = 'Raise it with `ulimit -n`.';
/** Descriptors kept free for a command's other needs, such as its output and the modules that it loads. */
const SPARE_DESCRIPTORS = 16;

let knownLimit: number | undefined;

/** Reading the limit needs a free descriptor, so this falls back on the last value read. */
function descriptorLimit(): number | undefined {
  return (knownLimit = resourceLimit('open files')?.soft ?? knownLimit);
}

/** The cause as a clause, with no capital and no full stop. */
function causeOf(errno: number): string {
  return errno === Errno.EMFILE ? `the limit on open files is ${descriptorLimit() ?? 'reached'}` : describeErrno(errno);
}

const withRemedy = (errno: number): string => causeOf(errno) + (errno === Errno.EMFILE ? `. ${RAISE_LIMIT}` : '');

/** Call this right after a failed `attempt`. Returns an error that names the shortage, if any, or else `otherwise`. */
export function shortageErrorOr<Other extends Error>(action: string, otherwise: Other): Other | PerfError {
  const errno = shortages.current;
  if (errno === 0) return otherwise;
  const [code, hint] = errno === Errno.EMFILE ? ['ERR_DESCRIPTOR_LIMIT', RAISE_LIMIT] : ['ERR_IO'];
  return new PerfError(code, `cannot ${action}: ${causeOf(errno)}`, { errno, hint });
}

/**
 * Returns a reason not to keep `fd` open for long, if few descriptors are left. The kernel always hands out the lowest
 * free number, so a high one means that the limit is near.
 */
export function whyNotToKeep(fd: number): string | undefined {
  const isAmongLast = (limit = Infinity): boolean => fd >= limit - SPARE_DESCRIPTORS;
  return isAmongLast(knownLimit ?? descriptorLimit()) && isAmongLast(descriptorLimit())
    ? withRemedy(Errno.EMFILE)
    : undefined;
}

/** Reports the shortages that this thread has met since the watch was created. */
export class ShortageWatch {
  private readonly before = shortages.count;

  cause(): string | undefined {
    return shortages.count > this.before ? withRemedy(shortages.latest) : undefined;
  }

  warning(): string | undefined {
    const cause = this.cause();
    return cause && `names may be missing, because some files could not be opened: ${cause}`;
  }
}
