import { joinAddress } from '../symbols/address';
import type { AddressSpace } from '../symbols/address-space';
import type { Frame, FrameTable } from './frames';
import type { JitNames } from '../javascript/names';
import { StartupFrames } from './startup-frames';
import type { RecordedMachine } from '../symbols/recorded-machine';

// A direct-mapped cache. Each slot is these 32-bit words, and then a double:
const LOW = 0;
const HIGH = 1;
/** The epoch of the address space, and whether it is a return address. */
const TAG = 2;
const FRAME = 3;
/** The version of the JIT's names for which the slot holds, or FOR_GOOD if the frame does not depend on them. */
const JIT_VERSION = 4;
/** NAMED, UNNAMED_CODE, or the version of the address space in which nothing was mapped there. */
const STATE = 5;
/** The time from which other code may be at the address, as an index among the slot's doubles. */
const VALID_UNTIL = 3;
const SLOT_WORDS = 8;
const SLOT_BITS = { usual: 16, small: 12 };
/** The slot before the cache, which `locateOnce` uses. */
const SPARE = 0;
const FOR_GOOD = -1;
const NAMED = 0;
const UNNAMED_CODE = -1;

/** Turns run-time addresses into frame ids. A repeated address costs one probe. */
export class FrameLocator {
  /** Whether the current sample has an address in anonymous memory for which no JIT gave a name. */
  metUnnamedCode = false;
  /** The time of the current sample. For a sample without a time, the latest code at an address is the best guess. */
  private time = -Infinity;
  private startupFrames: StartupFrames | undefined;
  private setbacks = 0;
  private jitVersion = 0;
  private readonly hashShift: number;
  private readonly slots: Int32Array;
  private readonly times: Float64Array;

  constructor(
    private readonly machine: RecordedMachine,
    private readonly frames: FrameTable,
    private readonly jit: JitNames,
    smallCache = false,
  ) {
    const bits = smallCache ? SLOT_BITS.small : SLOT_BITS.usual;
    this.hashShift = 32 - bits;
    // Filled, because a fresh page that is read before it is written costs two page faults.
    this.slots = new Int32Array((2 ** bits + 1) * SLOT_WORDS).fill(0);
    this.times = new Float64Array(this.slots.buffer);
  }

  /** Moves on to the next sample. One that is out of order must not reuse the names that were found for later times. */
  setTime(time: number): void {
    const next = time || Number.MAX_VALUE;
    if (next < this.time) this.setbacks++;
    this.time = next;
    this.jitVersion = (this.jit.version + this.setbacks) & 0x3fffffff;
    this.metUnnamedCode = false;
  }

  /** `high` and `low` are the halves of the address, as signed 32-bit numbers. */
  locate(space: AddressSpace, high: number, low: number, isReturn: boolean): number {
    const { slots } = this;
    const tag = (space.epoch << 1) | (isReturn ? 1 : 0);
    const at = ((Math.imul(low ^ Math.imul(tag, 0x85ebca6b), 0x9e3779b1) >>> this.hashShift) + 1) * SLOT_WORDS;
    if (slots[at + LOW] === low && slots[at + HIGH] === high && slots[at + TAG] === tag) {
      const version = slots[at + JIT_VERSION];
      if (version === FOR_GOOD) return slots[at + FRAME] as number;
      if (version === this.jitVersion && this.time < (this.times[(at >> 1) + VALID_UNTIL] as number)) {
        const state = slots[at + STATE] as number;
        if (state === UNNAMED_CODE) this.metUnnamedCode = true;
        if (state <= NAMED || state === space.version) return slots[at + FRAME] as number;
      }
    }
    const { id } = this.resolve(at, space, high, low, isReturn);
    slots[at + LOW] = low;
    slots[at + HIGH] = high;
    slots[at + TAG] = tag;
    return (slots[at + FRAME] = id);
  }

  /** Like `locate`, but uncached, for an address that will not be asked about again before `validUntil`. */
  locateOnce(space: AddressSpace, high: number, low: number, time: number): Frame {
    this.setTime(time);
    return this.resolve(SPARE, space, high, low, false);
  }

  get validUntil(): number {
    return this.times[(SPARE >> 1) + VALID_UNTIL] as number;
  }

  /** How many bytes, from the address on, belong to the frame that `locateOnce` gave for it. At least 1. */
  reachOf({ symbol }: Frame, space: AddressSpace, high: number, low: number): number {
    const address = joinAddress(high, low);
    const mapping = symbol?.ownSize && this.frames.mergesAddresses ? space.find(address) : undefined;
    if (!symbol?.ownSize || !mapping) return 1;
    const linked = mapping.binary.linkAddress(mapping.binary.positionOf(address, mapping)) ?? Infinity;
    return Math.max(1, Math.min(symbol.start + symbol.ownSize - linked, mapping.end - address));
  }

  /** Gives Node's start-up script its name in a stack of a main thread. The user's part starts at `from`. */
  nameStartupScript(pid: number, stack: Int32Array, from: number, depth: number): void {
    const code = this.jit.startupScript(pid, this.time);
    if (code) (this.startupFrames ??= new StartupFrames(this.frames)).rename(code, stack, from, depth);
  }

  private resolve(at: number, space: AddressSpace, high: number, low: number, isReturn: boolean): Frame {
    const { slots, frames, jit } = this;
    const { kernel, kernelSpace, binaries, reads } = this.machine;
    const address = joinAddress(high, low);
    const mapping = Number.isSafeInteger(address * 2) ? space.find(address) : undefined;
    // This may throw to postpone the sample. It comes first, so that the slot stays valid for its previous address.
    if (reads.postponing && mapping) reads.postponeFor(mapping.binary.readSymbols?.());
    slots[at + JIT_VERSION] = mapping ? FOR_GOOD : this.jitVersion;
    slots[at + STATE] = mapping ? NAMED : space.version;
    this.times[(at >> 1) + VALID_UNTIL] = Infinity;
    if (space === kernelSpace) {
      // The kernel's mapping leaves out some of its code, such as that which runs at boot.
      const binary = mapping?.binary ?? (address < 0 && kernel.symbolAt(address) ? kernel : undefined);
      return binary ? frames.inBinary(binary, address, isReturn) : frames.nowhere(high, low);
    }
    const anonymous = mapping?.binary.anonymous ? mapping.binary : undefined;
    const inFile =
      mapping && !anonymous
        ? frames.inBinary(mapping.binary, mapping.binary.positionOf(address, mapping), isReturn)
        : undefined;
    if (inFile?.symbol) return inFile;

    const code = jit.find(space.pid, isReturn ? address - 1 : address, this.time, mapping?.start);
    slots[at + JIT_VERSION] = this.jitVersion;
    this.times[(at >> 1) + VALID_UNTIL] = jit.validUntil;
    if (code) return frames.inCode(code, binaries.generatedCode(space.pid), address, isReturn);
    // A child of Node has its parent's frames on its stack until it calls exec, but runs none of them.
    if (anonymous && !mapping?.data && !jit.knowsAsV8(space.forkedFrom)) {
      slots[at + STATE] = UNNAMED_CODE;
      this.metUnnamedCode = true;
    }
    return inFile ?? (anonymous ? frames.inBinary(anonymous, address, isReturn) : frames.nowhere(high, low));
  }
}
