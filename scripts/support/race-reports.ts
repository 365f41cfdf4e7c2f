import { output } from '../bootstrap/shell';

const ADDON_FRAME = /<null> <null> \(perf_node\.node\+(0x[\da-f]+)\)/g;
/** The other paragraphs of a report tell where a thread, a lock or the memory came from. */
const ORIGIN = /^\s*(Location is|Mutex M\d+ \(|Thread T\d+ .*created|As if synchronized)/;

/** Whether the addon made the access, directly or through a library, and not Node code that the addon called. */
const isAddonActing = (stack: string): boolean => /\((perf_node\.)?node\+0x/.exec(stack)?.[1] !== undefined;

function isAboutAddon(report: string): boolean {
  // The sanitizer does not see Node close descriptors, so a reused number looks shared with its previous thread.
  if (report.includes('Location is file descriptor')) return false;
  return report.split('\n\n').some((part) => /^ +#0 /m.test(part) && !ORIGIN.test(part) && isAddonActing(part));
}

/**
 * The reports in a log of ThreadSanitizer that concern the addon. Node is not instrumented, so its atomics go unseen and
 * it seems to race with itself. A suppression would hide the addon's races too, as their stacks begin in Node.
 */
export function addonReports(log: string): string[] {
  return log
    .replace(/^ThreadSanitizer: reported \d+ warnings$/m, '')
    .split(/^={18}\n/m)
    .filter((part) => part.trim() !== '' && (!part.startsWith('WARNING: ThreadSanitizer') || isAboutAddon(part)));
}

/** ThreadSanitizer could name the frames itself, but would take seconds over Node's in each process. */
export function withSourceLines(report: string, addon: string): string {
  const offsets = [...report.matchAll(ADDON_FRAME)].map(([, offset = '']) => offset);
  if (offsets.length === 0) return report;
  // Each answer starts with its address. Of a chain of inlined calls, those inside the standard library say little.
  const answers = output(['addr2line', '-aCfip', '-e', addon, ...offsets])
    .split(/^0x[\da-f]+: /m)
    .slice(1);
  return report.replace(ADDON_FRAME, () => {
    const calls = (answers.shift() ?? '').trimEnd().split('\n (inlined by) ');
    return calls.find((call) => !call.includes(' at /usr/')) ?? calls.at(-1) ?? '';
  });
}
