// Where a process leaves the names of its code.
import { statSync } from 'node:fs';
import { openFiles } from '../native/open-files';
import { readKernelFile } from '../system/files';
import { statusField } from '../system/permissions';
import { isTrustedUser } from '../system/pinned-path';
import { type OpenRules, RegularFile } from '../system/regular-file';
import { LOG_SUFFIX } from './log-format';

/** The id that a running process has in its own pid namespace. */
export function innerPid(pid: number): number | undefined {
  const inner = statusField('NSpid', pid)?.split(/\s+/).at(-1);
  return inner === undefined ? undefined : Number(inner);
}

/** A path as a running process sees it. */
export function inRootOf(pid: number, path: string): string {
  return `/proc/${pid}/root${path}`;
}

/** A key for a process's mount namespace and root. Empty if they are the same as ours, or if the process has gone. */
export function viewOfFiles(pid: number): string {
  const identity = (process: number | 'self'): string => {
    const root = statSync(`/proc/${process}/root`);
    return `${statSync(`/proc/${process}/ns/mnt`).ino} ${root.dev} ${root.ino} `;
  };
  try {
    const theirs = identity(pid);
    return theirs === identity('self') ? '' : theirs;
  } catch {
    return '';
  }
}

export function perfMapPath(pid: number): string {
  return `/tmp/perf-${pid}.map`;
}

export function openFirst(paths: readonly string[], rules?: OpenRules): RegularFile | undefined {
  for (const path of paths) {
    const file = RegularFile.open(path, rules);
    if (file) return file;
  }
  return undefined;
}

/** Refuses a symbolic link, because anyone may put one in /tmp, and we may be root. */
export function openUnlessLink(path: string): RegularFile | undefined {
  return RegularFile.open(path, { followLink: false });
}

/** Whether a running process could have made a file of this owner. A container's root may be any user here. */
function couldHaveMade(pid: number, owner: number): boolean {
  const uids = statusField('Uid', pid)?.split(/\s+/).map(Number);
  if (!uids || isTrustedUser(owner) || uids.includes(owner)) return true;
  try {
    return statSync(inRootOf(pid, '/')).uid === owner;
  } catch {
    return false;
  }
}

/** The map of a running process, in whatever namespaces, or else the one that it left behind. */
export function openPerfMap(pid: number): RegularFile | undefined {
  const inner = innerPid(pid);
  const own = inner === undefined ? undefined : openUnlessLink(inRootOf(pid, perfMapPath(inner)));
  const map = own ?? openUnlessLink(perfMapPath(pid));
  if (!map || couldHaveMade(pid, map.owner)) return map;
  map.close();
  return undefined;
}

/** A path below /proc to a file that a process has open, and whose name is one that we want. */
export function findOpenFile(pid: number, isWanted: (name: string) => boolean): string | undefined {
  const file = openFiles()
    .list(pid)
    .find(({ link }) => isWanted(link));
  return file && `/proc/${pid}/fd/${file.fd}`;
}

/** The code log that a running process writes to. */
export function openLog(pid: number): RegularFile | undefined {
  const path = findOpenFile(pid, (name) => name.endsWith(LOG_SUFFIX) || name.endsWith(`${LOG_SUFFIX} (deleted)`));
  return path === undefined ? undefined : RegularFile.open(path);
}

/** The jitdump files that a running process has mapped, which is how a runtime announces them. */
export function mappedJitdumps(pid: number): string[] {
  return [...(readKernelFile(`/proc/${pid}/maps`) ?? '').matchAll(/ ((?:\/.*)?\/jit-[\w-]+\.dump)$/gm)].map(
    (match) => match[1] ?? '',
  );
}
