// Writes files atomically: the content goes to a draft beside the target, which is renamed when it is complete. Readers
// see the old file or the new one, a failure leaves the old one, and a link at the target is not followed.
import { closeSync, fchmodSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isThenable } from '../base/thenable';

/** The draft's name does not include the target's, which may already have the maximum length. */
export function draftBeside(target: string, prefix = '.perf-node-'): string {
  return `${dirname(target)}/${prefix}${process.pid}-${Math.random().toString(36).slice(2)}`;
}

/** `write` must create the draft itself, and fail if it exists. If it returns a promise, so does this. */
export function replaceFile<Done extends void | Promise<void>>(
  target: string,
  write: (draft: string) => Done,
  draft = draftBeside(target),
): Done {
  const commit = (): void => {
    renameSync(draft, target);
  };
  // Needed after a rename too: rename does nothing if both names are hard links to the same file.
  const discard = (): void => {
    rmSync(draft, { force: true });
  };
  let isPending = false;
  try {
    const done = write(draft);
    isPending = isThenable(done);
    if (isPending) return Promise.resolve(done).then(commit).finally(discard) as Done;
    commit();
    return done;
  } finally {
    if (!isPending) discard();
  }
}

/** Syncs the content to disk before the rename. `mode` is applied exactly, whatever the umask. */
export function replaceContent(target: string, content: string | Uint8Array, mode?: number): void {
  replaceFile(target, (draft) => {
    const fd = openSync(draft, 'wx', mode);
    try {
      writeFileSync(fd, content);
      if (mode !== undefined) fchmodSync(fd, mode);
      fsyncSync(fd);
    } finally {
      closeSync(fd);
    }
  });
}
