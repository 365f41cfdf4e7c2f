import { shareText } from '../base/numbers';

/** In the order of the numbers in native/unwind/unwinder.h. Recordings store those numbers, so add only at the end. */
export const STACK_ENDS = [
  'complete',
  'copy-too-short',
  'no-unwind-info',
  'too-deep',
  'gap',
  'no-registers',
  'not-copied',
] as const;

/**
 * Why a stack ends where it does.
 * - `complete`: it reaches the thread's root.
 * - `copy-too-short`: it goes on beyond the memory that was copied.
 * - `no-unwind-info`: its last frame has neither an unwind table nor a frame pointer.
 * - `too-deep`: it has more frames than the limit.
 * - `gap`: it reaches the root, but frames may be missing on the way.
 * - `no-registers`: the thread's registers are unknown, or those of a 32-bit program.
 * - `not-copied`: the kernel stopped copying with room to spare, during exec or at a page that was not in memory.
 *
 * @useDeclaredType
 */
export type StackEnd = (typeof STACK_ENDS)[number];

export type CallGraphMethod = 'fp' | 'dwarf' | 'auto';

const SHORTEST_MARK = 2;
const LARGEST_COPY = 'build with frame pointers: --call-graph auto,65528 is the most that the kernel copies';

/** A number from a later version still means that the stack is cut. */
export function stackEndOf(number: number): StackEnd {
  return STACK_ENDS[number] ?? 'no-unwind-info';
}

/**
 * `--call-graph auto` ends each callchain in a run of PERF_CONTEXT_USER entries, which other readers skip. The kernel
 * never writes two in a row, so a shorter run means a plain frame-pointer chain, and gives undefined.
 */
export function markedEnd(runLength: number): StackEnd | undefined {
  return runLength < SHORTEST_MARK ? undefined : stackEndOf(runLength - SHORTEST_MARK);
}

function explain(end: Exclude<StackEnd, 'complete'>, method: CallGraphMethod, count: number): string {
  const useAuto = 'record with --call-graph auto';
  const [ends, has, was] = count === 1 ? ['ends', 'has', 'was'] : ['end', 'have', 'were'];
  switch (end) {
    case 'copy-too-short':
      return `outgrew the stack copy (${method === 'auto' ? LARGEST_COPY : useAuto})`;
    case 'no-unwind-info':
      return method === 'fp'
        ? `${ends} in code without frame pointers (${useAuto})`
        : `${ends} in code without unwind tables or frame pointers (build it with -fno-omit-frame-pointer)`;
    case 'too-deep':
      return `hit the limit on depth${method === 'dwarf' ? '' : ' (raise the sysctl kernel.perf_event_max_stack)'}`;
    case 'gap':
      return method === 'auto'
        ? `may skip frames, beyond the stack copy or in a file that is gone (if they are deep, ${LARGEST_COPY})`
        : 'may skip frames in a file that was not found (see --symfs)';
    case 'no-registers':
      return `${has} no 64-bit registers to start from (record with --call-graph fp)`;
    case 'not-copied':
      return `${was} taken during exec or on a new page of stack, which the kernel cannot copy (no option helps)`;
  }
}

/** The share of stacks that are cut, with each cause and its remedy. Undefined if none is. */
export function describeCutStacks(
  counts: Partial<Record<StackEnd, number>>,
  method: CallGraphMethod,
): string | undefined {
  const causes = STACK_ENDS.filter((end) => end !== 'complete')
    .map((end) => ({ end, count: counts[end] ?? 0 }))
    .filter(({ count }) => count > 0)
    .sort((a, b) => b.count - a.count);
  const cut = causes.reduce((sum, { count }) => sum + count, 0);
  if (cut === 0) return undefined;
  const total = cut + (counts.complete ?? 0);
  const details = causes.map(({ end, count }) => `${count} ${explain(end, method, count)}`).join('; ');
  return `${cut} of ${total} stacks (${shareText(cut, total)}) ${cut === 1 ? 'is' : 'are'} cut: ${details}`;
}
