// Names a lack of descriptors, memory or space, which would otherwise show as a fault of some file.
import { describeErrno, PerfError } from '../base/errors';
import { Errno } from './errno';
import { shortages } from './failed-opens';
import { resourceLimit } from './limits';

const RAISE_LIMIT = 'Raise it with `ulimit -n`.';
/** Left for all else that a command opens, such as its output and the modules that it loads. */
const SPARE_DESCRIPTORS = 16;

let knownLimit: number | undefined;

/** Reading it takes a descriptor, so what was read before may have to do. */
function descriptorLimit(): number | undefined {
  return (knownLimit = resourceLimit('open files')?.soft ?? knownLimit);
}

/** A clause. */
function causeOf(errno: number): string {
  return errno === Errno.EMFILE ? `the limit on open files is ${descriptorLimit() ?? 'reached'}` : describeErrno(errno);
}

const withRemedy = (errno: number): string => causeOf(errno) + (errno === Errno.EMFILE ? `. ${RAISE_LIMIT}` : '');

/** Call it right after something was not found. It gives `otherwise`, unless a shortage was the reason. */
export function unlessShort<Other extends Error>(action: string, otherwise: Other): Other | PerfError {
  const errno = shortages.current;
  if (errno === 0) return otherwise;
  const [code, hint] = errno === Errno.EMFILE ? ['ERR_DESCRIPTOR_LIMIT', RAISE_LIMIT] : ['ERR_IO'];
  return new PerfError(code, `cannot ${action}: ${causeOf(errno)}`, { errno, hint });
}

/** For a descriptor that would stay open for long: why it should not, if it is among the last. The lowest free one is always given. */
export function whyNotToKeep(fd: number): string | undefined {
  const isAmongLast = (limit = Infinity): boolean => fd >= limit - SPARE_DESCRIPTORS;
  return isAmongLast(knownLimit ?? descriptorLimit()) && isAmongLast(descriptorLimit())
    ? withRemedy(Errno.EMFILE)
    : undefined;
}

/** Tells of the shortages that this thread has met since it was made. */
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
