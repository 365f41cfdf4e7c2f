import { constants, openSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { ioError } from '../../base/errors';

/** O_TMPFILE, on x86-64 and arm64. With O_EXCL the file can never be given a name. */
const NAMELESS = 0o20000000 | constants.O_DIRECTORY | constants.O_EXCL | constants.O_RDWR;
const OWNER_ONLY = 0o600;

/** A file that is in no folder, and goes with its descriptor. A container with a read-only root still has /dev/shm. */
export function openNamelessFile(): number {
  let failure: unknown;
  for (const folder of [tmpdir(), '/dev/shm']) {
    try {
      return openSync(folder, NAMELESS, OWNER_ONLY);
    } catch (error) {
      failure = error;
    }
  }
  throw ioError(`create a file in ${tmpdir()} or /dev/shm`, failure, 'Set TMPDIR to a folder that can be written to.');
}
