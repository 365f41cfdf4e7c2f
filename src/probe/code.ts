// The little that probes need to know of machine code.
import { type Instructions, x86Instructions } from '../native/debug-info';
import { Tag } from './dwarf/constants';
import type { Site } from './site';
import type { Target } from './target';

const LONGEST_INSTRUCTION = 15;

/** B, B.cond, CBZ and CBNZ, TBZ and TBNZ of A64: how to know each, and the bits that hold its distance in words. */
const ARM_JUMPS = [
  { mask: 0xfc000000, opcode: 0x14000000, lowest: 0, bits: 26 },
  { mask: 0xff000000, opcode: 0x54000000, lowest: 5, bits: 19 },
  { mask: 0x7e000000, opcode: 0x34000000, lowest: 5, bits: 19 },
  { mask: 0x7e000000, opcode: 0x36000000, lowest: 5, bits: 14 },
];

function armInstructions(code: Buffer): Instructions {
  const starts = Float64Array.from({ length: (code.length >> 2) + 1 }, (_, index) => 4 * index);
  const targets = Array.from(starts.subarray(0, -1)).flatMap((at) => {
    const word = code.readInt32LE(at);
    const jump = ARM_JUMPS.find(({ mask, opcode }) => (word & mask) === opcode);
    return jump ? at + 4 * ((word << (32 - jump.lowest - jump.bits)) >> (32 - jump.bits)) : [];
  });
  return { starts, jumpTargets: Float64Array.from(targets) };
}

function instructions(target: Target, address: number, size: number): Instructions | undefined {
  const code = target.code(address, size);
  return code && (target.architecture.name === 'x64' ? x86Instructions(code) : armInstructions(code));
}

/** As offsets from `entry`, up to a little past `offset`. Undefined without the code. */
export const instructionStarts = (target: Target, entry: number, offset: number): Float64Array | undefined =>
  instructions(target, entry, offset + LONGEST_INSTRUCTION)?.starts;

/** Whether a function that is not inlined jumps back to the site. */
export function startsLoop(target: Target, { address, frame, outer: { entry, symbol } }: Site): boolean {
  if (frame?.tag === Tag.inlined) return false;
  const ranges = frame?.ranges ?? [{ start: entry, end: entry + (symbol?.size ?? 0) }];
  return ranges.some(({ start, end }) => {
    // A jump from the prologue is no loop.
    const from = start < address && address < end ? address : start;
    return instructions(target, from, end - from)?.jumpTargets.includes(address - from);
  });
}
