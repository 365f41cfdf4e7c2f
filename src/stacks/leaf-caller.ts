// On arm64 a function that calls no other makes no frame record, so a chain of frame pointers skips its caller. That
// caller is in the link register. Elsewhere the register is stale, and only the unwind tables can tell which it is.
import { PerfError } from '../base/errors';
import type { SampleView } from '../perfdata/sample-view';
import type { AddressSpace } from '../symbols/address-space';
import type { SlowReads } from '../symbols/slow-reads';
import { Unwinder } from './unwinder';

/** In asm/perf_regs.h, the stack pointer and the program counter follow it. */
const LINK_REGISTER = 30n;
const LINK_SP_AND_PC = 7 * 2 ** Number(LINK_REGISTER);
const REGISTERS_ABI_64 = 2;
const WORD = 8;

export class LeafCaller {
  /** Null without libdw. */
  private unwinder: Unwinder | null | undefined;
  /** Where each event's samples have the link register, in bytes from their first register; -1 if nowhere. */
  private readonly offsets: number[] = [];
  private readonly registers = Buffer.alloc(3 * WORD);

  constructor(private readonly reads: SlowReads) {}

  /** The return address of the function at the chain's entry `pcAt`, or 0 if it is not in the link register. */
  find(space: AddressSpace, view: SampleView, pcAt: number): number {
    const offset = (this.offsets[view.event.index] ??= offsetIn(view.event.attr.sampleRegsUser ?? 0n));
    if (offset < 0 || view.userRegsAbi !== REGISTERS_ABI_64 || !view.reader.littleEndian) return 0;
    if (this.unwinder === undefined) this.unwinder = this.open();
    const { registers, unwinder } = this;
    registers.set(view.bytes.subarray(view.userRegsAt + offset, view.userRegsAt + offset + WORD));
    registers.set(view.bytes.subarray(pcAt, pcAt + WORD), 2 * WORD);
    // With no memory to read, a step succeeds only if it takes the return address from the register.
    return unwinder?.unwindRegisters(space, registers, LINK_SP_AND_PC) === 2 ? (unwinder.pcs[1] ?? 0) : 0;
  }

  close(): void {
    this.unwinder?.close();
  }

  private open(): Unwinder | null {
    try {
      return new Unwinder({ machine: 'aarch64', mostFrames: 2, reads: this.reads });
    } catch (error) {
      if (error instanceof PerfError) return null;
      throw error;
    }
  }
}

function offsetIn(mask: bigint): number {
  if (((mask >> LINK_REGISTER) & 1n) === 0n) return -1;
  return WORD * BigInt.asUintN(Number(LINK_REGISTER), mask).toString(2).replaceAll('0', '').length;
}
