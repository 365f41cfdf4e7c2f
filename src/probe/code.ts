// The flow of control in a function.
import { Flow } from '../native/debug-info';
import { Tag } from '../symbols/dwarf/constants';
import type { Range } from '../symbols/dwarf/die';
import type { Site } from './site';
import type { ProbeTarget } from './target';

export interface Instruction {
  returns: boolean;
  /** The following instruction. Undefined after a return or an unconditional jump. */
  next: number | undefined;
  /** The target of a direct jump, which may lie outside the function. */
  jumpsTo: number | undefined;
}

/** The instructions in these ranges, by address, as far as they can be decoded. */
export function instructionsOf(target: ProbeTarget, ranges: readonly Range[]): Map<number, Instruction> {
  const all = new Map<number, Instruction>();
  for (const { start, end } of ranges) {
    const { starts = [], flows = [], targets = [] } = target.instructions(start, end - start) ?? {};
    for (const [at, flow] of flows.entries()) {
      const [own = 0, next = 0, jump = NaN] = [starts[at], starts[at + 1], targets[at]];
      all.set(start + own, {
        returns: flow === Flow.return,
        next: flow === Flow.next || flow === Flow.branch ? start + next : undefined,
        jumpsTo: Number.isNaN(jump) ? undefined : start + jump,
      });
    }
  }
  return all;
}

/** The addresses that control gets to from `roots`, without passing one of `stops`. */
export function reachable(
  code: Map<number, Instruction>,
  roots: readonly number[],
  stops?: ReadonlySet<number>,
): Set<number> {
  const isOpen = (address: number | undefined): address is number => address !== undefined && !stops?.has(address);
  const reached = new Set(roots.filter(isOpen));
  for (const address of reached) {
    const { next, jumpsTo } = code.get(address) ?? {};
    for (const successor of [next, jumpsTo].filter(isOpen)) reached.add(successor);
  }
  return reached;
}

/** Whether the site's function jumps back to the site. Always false for an inlined call. */
export function startsLoop(target: ProbeTarget, { address, frame, outer: { entry, symbol } }: Site): boolean {
  if (frame?.tag === Tag.inlined) return false;
  const ranges = frame?.ranges ?? [{ start: entry, end: entry + (symbol?.size ?? 0) }];
  return ranges.some(({ start, end }) => {
    // Search only from the site on, because a forward jump from the prologue is not a loop.
    const from = start < address && address < end ? address : start;
    return target.instructions(from, end - from)?.targets.includes(address - from);
  });
}
