// A precise sample has the address of the event itself, but the stack of the interrupt that followed a moment later.
import type { Frame, FrameTable } from '../samples/frames';
import type { Stack } from '../samples/stack-builder';

/** In that moment the thread may have made this many calls, apart from entering the kernel. */
const MOST_CALLS = 1;

const isSameFunction = (a: Frame, b: Frame): boolean => a.function === b.function && a.binary === b.binary;

/** How many frames of the stack came after `leaf`, with its own. None if the thread has returned from it since. */
function laterFrames({ frames, depth }: Stack, leaf: Frame, table: FrameTable): number {
  const at = (index: number): Frame => table.get(frames[index] ?? 0);
  let start = 0;
  while (leaf.kind !== 'kernel' && start < depth && at(start).kind === 'kernel') start++;
  for (let index = start, calls = 0; index < depth && calls <= MOST_CALLS; index++) {
    if (at(index).outer) continue;
    if (isSameFunction(at(index), leaf)) return index + 1;
    calls++;
  }
  return start;
}

/** The stack as it was at `leaf`, so that views by function and by stack agree on where the sample fell. */
export function stackEndingAt(leaf: Frame, stack: Stack, table: FrameTable): Stack {
  if (stack.depth === 0 || stack.frames[0] === leaf.id) return stack;
  const own = [leaf.id];
  let outermost = leaf;
  while (outermost.outer) own.push((outermost = outermost.outer).id);
  const callers = stack.frames.subarray(laterFrames(stack, outermost, table), stack.depth);
  const frames = new Int32Array(own.length + callers.length);
  frames.set(own);
  frames.set(callers, own.length);
  return { frames, depth: frames.length, end: stack.end, method: stack.method };
}
