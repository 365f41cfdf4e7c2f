import { readlinkSync } from 'node:fs';
import { listKernelFolder } from '../system/files';
import type { StdioChoice } from '../system/workload';

/** What each descriptor of a process leads to, such as "pipe:[123]". */
function openDescriptors(pid: number | 'self'): Map<number, string> {
  const links = new Map<number, string>();
  for (const fd of listKernelFolder(`/proc/${pid}/fd`)) {
    try {
      links.set(Number(fd), readlinkSync(`/proc/${pid}/fd/${fd}`));
    } catch {
      // The listing's own descriptor, closed since.
    }
  }
  return links;
}

/**
 * The `stdio` that hands a workload every descriptor we were started with, as in `cmd 3>log` or make's job server.
 * Node marks those close-on-exec, like its own, so they are told apart by what they are: call this before opening
 * any file. Node's own are anonymous inodes, and pipes of which it alone holds both ends.
 */
export function inheritedDescriptors(): (StdioChoice | undefined)[] {
  const ours = openDescriptors('self');
  const links = [...ours.values()];
  let parents: Set<string> | undefined;
  const stdio: (StdioChoice | undefined)[] = [];
  for (const [fd, link] of ours) {
    if (fd < 3 || link.startsWith('anon_inode:')) continue;
    const isPair = link.startsWith('pipe:') && links.indexOf(link) !== links.lastIndexOf(link);
    const isStandardStream = [0, 1, 2].some((standard) => ours.get(standard) === link);
    if (isPair && !isStandardStream) {
      // Only make passes on both ends of a pipe, and it says so; looking into the parent takes time.
      if (!process.env.MAKEFLAGS) continue;
      parents ??= new Set(openDescriptors(process.ppid).values());
      if (!parents.has(link)) continue;
    }
    stdio[fd] = 'inherit';
  }
  return stdio;
}
