import { openFiles } from '../../native/open-files';
import type { StdioChoice } from '../../system/workload';

/** At start-up Node marks descriptors close-on-exec: all below this number, and higher ones up to the first gap. */
const FIRST_UNMARKED = 16;

/**
 * The `stdio` that passes a workload every descriptor that we inherited, as with `cmd 3>log` or make's job server. Node
 * marks low inherited descriptors close-on-exec like its own, so we recognise Node's by type: anonymous inodes, and
 * pipes of which it holds both ends. Those that a preload or the inspector opens come later, among the high numbers.
 */
export function inheritedDescriptors(): (StdioChoice | undefined)[] {
  const ours = openFiles().list();
  const links = ours.map(({ link }) => link);
  let parents: Set<string> | undefined;
  const isNodes = (link: string): boolean => {
    if (link.startsWith('anon_inode:')) return true;
    const isPair = link.startsWith('pipe:') && links.indexOf(link) !== links.lastIndexOf(link);
    if (!isPair || ours.some((file) => file.fd < 3 && file.link === link)) return false;
    // Only make passes on both ends of a pipe, and it sets MAKEFLAGS. Otherwise skip the slow look at the parent.
    if (!process.env.MAKEFLAGS) return true;
    parents ??= new Set(
      openFiles()
        .list(process.ppid)
        .map((file) => file.link),
    );
    return !parents.has(link);
  };
  // Keep back the IPC channel of `fork`, which Node is reading.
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

/** Like inheritedDescriptors, but the workload prints to standard error, as our result uses standard output. */
export function descriptorsWithStdoutOnStderr(): (StdioChoice | undefined)[] {
  const stdio = inheritedDescriptors();
  stdio[1] = 2;
  return stdio;
}
