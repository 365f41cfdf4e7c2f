import { PerfError } from '../base/errors';
import { type MappingLookup, type NativeUnwinder, type StackRegion, unwindArea } from '../native/unwind';
import type { SampleView } from '../perfdata/sample-view';
import type { AddressSpace } from '../symbols/address-space';
import type { SlowReads } from '../symbols/slow-reads';
import { type StackEnd, stackEndOf } from './stack-end';

/** By the names of `uname -m`. */
export const ELF_MACHINES: Readonly<Record<string, number | undefined>> = { x86_64: 62, aarch64: 183, arm64: 183 };

const REGISTERS_ABI_64 = 2;
/** No machine here has more registers that unwinding uses. */
const REGISTER_BITS = 33;
/** The largest stack copy cannot hold more frames than this. */
const MOST_SAMPLE_FRAMES = 4096;
const FRAMES_AT = 2;

export interface UnwinderOptions {
  machine: string;
  mostFrames?: number;
  /**
   * False makes libdwfl take every step that a table describes. That suits a few stacks, and checks the cached rules.
   */
  cached?: boolean;
  reads?: SlowReads;
}

/** Turns registers and a copy of a stack into frames. Its results hold until the next call. */
export class Unwinder {
  /** The innermost first. A return address is given less 1, so that it lies within the call, as perf prints it. */
  readonly frames: Float64Array;
  /** The same frames, as they are in the registers and on the stack. */
  readonly pcs: Float64Array;
  /** 0 where it is not known. */
  readonly framePointers: Float64Array;
  end: StackEnd = 'complete';

  private readonly native: NativeUnwinder;
  private readonly out: Float64Array;
  private readonly reads: SlowReads | undefined;
  private readonly versions = new WeakMap<AddressSpace, number>();
  private readonly binaries = new Set<number>();
  private readonly registerMasks: (number | undefined)[] = [];
  private space: AddressSpace | undefined;

  static supports(machine: string | undefined): boolean {
    return machine !== undefined && Object.hasOwn(ELF_MACHINES, machine);
  }

  constructor({ machine, mostFrames = MOST_SAMPLE_FRAMES, cached = true, reads }: UnwinderOptions) {
    if (!Unwinder.supports(machine)) {
      throw new PerfError('ERR_UNSUPPORTED_PLATFORM', `only x86-64 and arm64 stacks can be unwound, not ${machine}`);
    }
    this.native = new (unwindArea().Unwinder)(ELF_MACHINES[machine] ?? 0, cached);
    this.reads = reads;
    this.out = new Float64Array(FRAMES_AT + 3 * mostFrames);
    this.frames = this.out.subarray(FRAMES_AT, FRAMES_AT + mostFrames);
    this.pcs = this.out.subarray(FRAMES_AT + mostFrames, FRAMES_AT + 2 * mostFrames);
    this.framePointers = this.out.subarray(FRAMES_AT + 2 * mostFrames);
  }

  /** The address at which the walk wanted memory that it was not given, or 0. */
  get missedAddress(): number {
    return this.out[1] ?? 0;
  }

  /** Returns the number of frames. A kernel thread has none, and is complete. */
  unwindSample(space: AddressSpace, sample: SampleView): number {
    const { event, userRegsAbi, stackSize } = sample;
    if (userRegsAbi !== REGISTERS_ABI_64 || !sample.reader.littleEndian) {
      this.end = userRegsAbi === 0 ? 'complete' : 'no-registers';
      return 0;
    }
    const filled = stackSize === sample.stackCapacity;
    const count = this.native.unwindSample(
      this.enter(space),
      this.locate,
      this.out,
      sample.bytes,
      sample.userRegsAt,
      (this.registerMasks[event.index] ??= Number(BigInt.asUintN(REGISTER_BITS, event.attr.sampleRegsUser ?? 0n))),
      Math.max(sample.stackAt, 0),
      stackSize,
      filled,
    );
    const end = stackEndOf(this.out[0] ?? 0);
    this.end = end === 'copy-too-short' && !filled ? 'not-copied' : end;
    return count;
  }

  /** Unwinds without stack memory, from registers that are laid out as in a sample. Returns the number of frames. */
  unwindRegisters(space: AddressSpace, registers: Uint8Array, mask: number): number {
    return this.native.unwindSample(this.enter(space), this.locate, this.out, registers, 0, mask, 0, 0, false);
  }

  /** `registers` are as the addon gives them for a live thread or that of a core. Returns the number of frames. */
  unwindThread(space: AddressSpace, registers: Uint8Array, stack: StackRegion[]): number {
    const count = this.native.unwindThread(this.enter(space), this.locate, this.out, registers, stack);
    this.end = stackEndOf(this.out[0] ?? 0);
    return count;
  }

  close(): void {
    this.native.close();
    this.binaries.clear();
  }

  private enter(space: AddressSpace): number {
    this.space = space;
    if (this.versions.get(space) !== space.version) {
      this.versions.set(space, space.version);
      this.native.forgetSpace(space.id);
    }
    return space.id;
  }

  private readonly locate: MappingLookup = (address) => {
    const mapping = this.space?.find(address);
    if (!mapping || mapping.data) return undefined;
    const { start, end, binary } = mapping;
    if (!this.binaries.has(binary.id)) {
      this.binaries.add(binary.id);
      const file = binary.elf();
      const debugFd = binary.debugElf()?.fd ?? -1;
      if (file && this.reads?.postponing)
        this.reads.postponeFor(this.native.addBinaryLater(binary.id, file.fd, debugFd));
      else if (file) this.native.addBinary(binary.id, file.fd, debugFd);
    }
    return { start, end, bias: binary.bias(mapping), binary: binary.id, anonymous: binary.anonymous };
  };
}
