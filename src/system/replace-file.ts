// Every file that we write gets its name only when it is whole: it is written as a draft beside its target, and renamed.
// Readers see the old file or the new one, a failure leaves the old one, and a link at the target is not followed.
import { closeSync, fchmodSync, fsyncSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { isThenable } from '../base/thenable';

/** Short, since the target's own name may be as long as a name can be. */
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
  // Also after a rename, which does nothing if both names are links to one file.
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

/** The bytes are on the disk before they get the name. A `mode` holds whatever the umask is. */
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
