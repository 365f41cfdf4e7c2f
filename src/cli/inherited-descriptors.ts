import { closeSync, openSync, readlinkSync } from 'node:fs';
import { listKernelFolder, readKernelFile } from '../system/files';
import type { StdioChoice } from '../system/workload';

/** The number that the next file to be opened gets. */
function freeDescriptor(): number {
  try {
    const fd = openSync('/', 0);
    closeSync(fd);
    return fd;
  } catch {
    return -1;
  }
}

/** What each descriptor of a process leads to, such as "pipe:[123]". */
function openDescriptors(pid: number | 'self'): Map<number, string> {
  const links = new Map<number, string>();
  // Our listing shows its own descriptor. Failing to read that would cost as much as reading all the others.
  const listing = pid === 'self' ? freeDescriptor() : -1;
  for (const fd of listKernelFolder(`/proc/${pid}/fd`).map(Number)) {
    try {
      if (fd !== listing) links.set(fd, readlinkSync(`/proc/${pid}/fd/${fd}`));
    } catch {
      // It has been closed since.
    }
  }
  return links;
}

/** At start-up Node marks descriptors close-on-exec: all below this one, and from here on up to the first gap. */
const FIRST_UNMARKED = 16;
const O_CLOEXEC = 0o2000000;

function closesOnExec(fd: number): boolean {
  const flags = /^flags:\s*(\d+)/m.exec(readKernelFile(`/proc/self/fdinfo/${fd}`) ?? '')?.[1];
  return flags === undefined || (parseInt(flags, 8) & O_CLOEXEC) !== 0;
}

/**
 * The `stdio` that hands a workload every descriptor we were started with, as in `cmd 3>log` or make's job server.
 * Node marks the low ones close-on-exec, like its own, so they are told apart by what they are: the first that Node
 * opens are anonymous inodes, and pipes of which it alone holds both ends. What a preloaded module or the inspector
 * opens comes after those, among the high ones.
 */
export function inheritedDescriptors(): (StdioChoice | undefined)[] {
  const ours = openDescriptors('self');
  const links = [...ours.values()];
  let parents: Set<string> | undefined;
  const isNodes = (link: string): boolean => {
    if (link.startsWith('anon_inode:')) return true;
    const isPair = link.startsWith('pipe:') && links.indexOf(link) !== links.lastIndexOf(link);
    if (!isPair || [0, 1, 2].some((standard) => ours.get(standard) === link)) return false;
    // Only make passes on both ends of a pipe, and it says so; looking into the parent takes time.
    if (!process.env.MAKEFLAGS) return true;
    parents ??= new Set(openDescriptors(process.ppid).values());
    return !parents.has(link);
  };
  // Node is reading from the channel of `fork`.
  const channel = (process.channel as { fd?: number } | undefined)?.fd;
  const stdio: (StdioChoice | undefined)[] = [];
  let gap = FIRST_UNMARKED;
  for (const [fd, link] of [...ours].sort(([a], [b]) => a - b)) {
    if (fd < 3 || isNodes(link) || (fd > gap && closesOnExec(fd))) continue;
    if (fd === gap) gap++;
    if (fd !== channel) stdio[fd] = 'inherit';
  }
  return stdio;
}

/** The same, but the workload prints to standard error, since our result goes to standard output. */
export function sparingStandardOutput(): (StdioChoice | undefined)[] {
  const stdio = inheritedDescriptors();
  stdio[1] = 2;
  return stdio;
}
