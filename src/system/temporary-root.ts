import { accessSync, constants } from 'node:fs';
import { tmpdir } from 'node:os';

const SHARED_MEMORY = '/dev/shm';

function isWritable(folder: string): boolean {
  try {
    accessSync(folder, constants.W_OK | constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** Where temporary files go. A container with a read-only root still has /dev/shm; a TMPDIR that is set is obeyed. */
export function temporaryRoot(): string {
  const usual = tmpdir();
  return process.env.TMPDIR || isWritable(usual) || !isWritable(SHARED_MEMORY) ? usual : SHARED_MEMORY;
}
