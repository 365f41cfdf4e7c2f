import { openFiles } from '../../native/open-files';
import type { StdioChoice } from '../../system/workload';

/** At start-up Node marks descriptors close-on-exec: all below this one, and from here on up to the first gap. */
const FIRST_UNMARKED = 16;

/**
 * The `stdio` that hands a workload every descriptor we were started with, as in `cmd 3>log` or make's job server.
 * Node marks the low ones close-on-exec, like its own, so they are told apart by what they are: the first that Node
 * opens are anonymous inodes, and pipes of which it alone holds both ends. What a preloaded module or the inspector
 * opens comes after those, among the high ones.
 */
export function inheritedDescriptors(): (StdioChoice | undefined)[] {
  const ours = openFiles().list();
  const links = ours.map(({ link }) => link);
  let parents: Set<string> | undefined;
  const isNodes = (link: string): boolean => {
    if (link.startsWith('anon_inode:')) return true;
    const isPair = link.startsWith('pipe:') && links.indexOf(link) !== links.lastIndexOf(link);
    if (!isPair || ours.some((file) => file.fd < 3 && file.link === link)) return false;
    // Only make passes on both ends of a pipe, and it says so; looking into the parent takes time.
    if (!process.env.MAKEFLAGS) return true;
    parents ??= new Set(
      openFiles()
        .list(process.ppid)
        .map((file) => file.link),
    );
    return !parents.has(link);
  };
  // Node is reading from the channel of `fork`.
  const channel = (process.channel as { fd?: number } | undefined)?.fd;
  const stdio: (StdioChoice | undefined)[] = [];
  let gap = FIRST_UNMARKED;
  for (const { fd, link } of ours) {
    if (fd < 3 || isNodes(link) || (fd > gap && openFiles().closesOnExec(fd))) continue;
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
