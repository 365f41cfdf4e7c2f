import { joinAddress } from './address';
import type { AddressSpace } from './address-space';
import type { Frame, FrameTable } from './frames';
import type { JitNames } from './jit/names';
import type { Machine } from './machine';

// A direct-mapped cache. Each slot is these 32-bit words:
const LOW = 0;
const HIGH = 1;
/** The version of the address space, and whether it is a return address. */
const TAG = 2;
const FRAME = 3;
/** NAMED, or the id of the JIT code last found there plus 1, or 0 for none yet. */
const CODE = 4;
const CODE_FRAME = 5;
const ANONYMOUS = 6;
const SLOT_WORDS = 8;
const SLOT_BITS = 16;
const NAMED = -1;

/** Turns run-time addresses into frame ids. A repeated address costs one probe, and in JIT code one more look-up. */
export class Locator {
  /** Set on meeting anonymous memory for which no JIT gave a name. Whoever counts those clears it. */
  metUnnamedCode = false;
  private readonly slots = new Int32Array(SLOT_WORDS << SLOT_BITS);

  constructor(
    private readonly machine: Machine,
    private readonly frames: FrameTable,
    private readonly jit: JitNames,
  ) {}

  /** `high` and `low` are the halves of the address, as signed 32-bit numbers. */
  locate(space: AddressSpace, high: number, low: number, isReturn: boolean, time: number): number {
    const { slots } = this;
    const tag = (space.version << 1) | (isReturn ? 1 : 0);
    const at = (Math.imul(low ^ Math.imul(tag, 0x85ebca6b), 0x9e3779b1) >>> (32 - SLOT_BITS)) * SLOT_WORDS;
    if (slots[at + LOW] !== low || slots[at + HIGH] !== high || slots[at + TAG] !== tag) {
      const frame = this.frameAt(space, high, low, isReturn);
      slots[at + LOW] = low;
      slots[at + HIGH] = high;
      slots[at + TAG] = tag;
      slots[at + FRAME] = frame.id;
      slots[at + CODE] = space === this.machine.kernelSpace || frame.symbol ? NAMED : 0;
      slots[at + ANONYMOUS] = Number(frame.binary?.anonymous ?? false);
    }
    return slots[at + CODE] === NAMED ? (slots[at + FRAME] ?? 0) : this.locateCode(at, space.pid, isReturn, time);
  }

  /** Which code is at an address depends on the time, so the JIT is asked for each sample. */
  private locateCode(at: number, pid: number, isReturn: boolean, time: number): number {
    const { slots } = this;
    const address = joinAddress(slots[at + HIGH] ?? 0, slots[at + LOW] ?? 0);
    const code = this.jit.find(pid, isReturn ? address - 1 : address, time);
    if (!code) {
      if (slots[at + ANONYMOUS]) this.metUnnamedCode = true;
      return slots[at + FRAME] ?? 0;
    }
    if (slots[at + CODE] !== code.id + 1) {
      slots[at + CODE] = code.id + 1;
      slots[at + CODE_FRAME] = this.frames.inCode(code, this.machine.binaries.generatedCode(pid), address, isReturn).id;
    }
    return slots[at + CODE_FRAME] ?? 0;
  }

  private frameAt(space: AddressSpace, high: number, low: number, isReturn: boolean): Frame {
    const { kernel, kernelSpace } = this.machine;
    const address = joinAddress(high, low);
    const mapping = Number.isSafeInteger(address * 2) ? space.find(address) : undefined;
    if (mapping) return this.frames.inBinary(mapping.binary, mapping.binary.positionOf(address, mapping), isReturn);
    // The kernel's mapping leaves out some of its code, such as that which runs at boot.
    if (space === kernelSpace && address < 0 && kernel.symbolAt(address))
      return this.frames.inBinary(kernel, address, isReturn);
    return this.frames.nowhere(high, low);
  }
}
