// The little that probes need to know of machine code.
import { Flow, type Instructions, x86Instructions } from '../native/debug-info';
import type { ElfFile } from '../symbols/elf-file';

export const Machine = { x64: 62, arm64: 183 } as const;
const LONGEST_INSTRUCTION = 15;

/**
 * The A64 branches: B, B.cond, CBZ and CBNZ, TBZ and TBNZ, BR, RET, RETAA and RETAB. The distance to the target, in
 * words, is in `bits` bits from bit `lowest` up.
 */
const ARM_FLOWS = [
  { mask: 0xfc000000, opcode: 0x14000000, flow: Flow.jump, lowest: 0, bits: 26 },
  { mask: 0xff000000, opcode: 0x54000000, flow: Flow.branch, lowest: 5, bits: 19 },
  { mask: 0x7e000000, opcode: 0x34000000, flow: Flow.branch, lowest: 5, bits: 19 },
  { mask: 0x7e000000, opcode: 0x36000000, flow: Flow.branch, lowest: 5, bits: 14 },
  { mask: 0xfffffc1f, opcode: 0xd61f0000, flow: Flow.jump },
  { mask: 0xfffffc1f, opcode: 0xd65f0000, flow: Flow.return },
  { mask: 0xfffffbff, opcode: 0xd65f0bff, flow: Flow.return },
];

function armInstructions(code: Buffer): Instructions {
  const count = code.length >> 2;
  const [flows, targets] = [new Float64Array(count), new Float64Array(count).fill(NaN)];
  for (let index = 0; index < count; index++) {
    const word = code.readInt32LE(4 * index);
    const known = ARM_FLOWS.find(({ mask, opcode }) => (word & mask) === (opcode | 0));
    flows[index] = known?.flow ?? Flow.next;
    if (known?.bits) targets[index] = 4 * (index + ((word << (32 - known.lowest - known.bits)) >> (32 - known.bits)));
  }
  return { starts: Float64Array.from({ length: count + 1 }, (_, index) => 4 * index), flows, targets };
}

/** The instructions in `size` bytes of the file. Undefined if they cannot be read, or are for another architecture. */
export function instructionsIn({ headers, file }: ElfFile, start: number, size: number): Instructions | undefined {
  const code = headers.bytes(start, Math.min(size, file.size - start));
  if (code && headers.machine === Machine.x64) return x86Instructions(code);
  return code && headers.machine === Machine.arm64 ? armInstructions(code) : undefined;
}

/**
 * Why no probe can go at `offset` into the function at file offset `start`, if none can. The x86 kernel accepts any
 * offset, and a breakpoint inside an instruction would corrupt it in every process that runs the file.
 */
export function boundaryFault(
  elf: ElfFile,
  start: number,
  name: string,
  offset: number,
): { problem: string; hint?: string } | undefined {
  const starts = instructionsIn(elf, start, offset + LONGEST_INSTRUCTION)?.starts;
  if (offset === 0 || starts?.includes(offset)) return undefined;
  const [before, after] = [starts?.findLast((one) => one < offset), starts?.find((one) => one > offset)];
  if (after === undefined) return { problem: `cannot tell whether an instruction starts at ${name}+${offset}` };
  return {
    problem: `${name}+${offset} is inside an instruction`,
    hint: `Instructions start at +${String(before)} and +${after}.`,
  };
}
