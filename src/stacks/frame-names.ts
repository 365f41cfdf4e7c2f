import { hexOfAddress } from '../symbols/address';
import type { AddressSpace } from '../symbols/address-space';
import type { Binary } from '../symbols/binary';
import { namesAdvice } from '../javascript/advice';
import type { JitNames } from '../javascript/names';
import type { StackFrame } from './stack-types';

/** Names the frames of one process as it is now. */
export class FrameNames {
  private readonly binaries = new Set<Binary>();
  private unnamedJitFrames = 0;

  constructor(
    private readonly space: AddressSpace,
    private readonly jit: JitNames,
    /** What to read of the binaries. With false, only JavaScript gets names. */
    private readonly reads: 'symbols' | 'sources' | false,
    private readonly program: string | undefined,
  ) {}

  get warnings(): string[] {
    const files = [...this.binaries].flatMap(({ name, problem, sourceWarning }) =>
      problem ? `no names for ${name}: ${problem}` : (sourceWarning ?? []),
    );
    const unnamed = `generated code has no names in ${this.unnamedJitFrames} of the frames. ${namesAdvice(this.program)}`;
    return [...files, ...this.jit.warnings, ...(this.unnamedJitFrames > 0 ? [unnamed] : [])];
  }

  /** `instruction` lies within the call that returns to `pc`. Functions that were inlined there come first. */
  framesAt(instruction: number, pc: number): StackFrame[] {
    const address = `0x${hexOfAddress(pc)}`;
    const frame: StackFrame = { address, kind: 'unknown', name: null, offset: null, binary: null };
    const mapping = this.space.find(instruction);
    // The address of an interpreted frame is in its bytecode, which is not executable.
    if (!mapping || mapping.binary.anonymous) return this.generated(frame, instruction, pc, mapping?.start);
    const { binary } = mapping;

    [frame.kind, frame.binary] = ['native', binary.name];
    if (!this.reads) return [frame];
    this.binaries.add(binary);
    const bias = binary.bias(mapping);
    // A signal handler returns to the very start of a function.
    const symbol = binary.symbolAt?.(instruction - bias) ?? binary.symbolAt?.(pc - bias);
    if (symbol) [frame.name, frame.offset] = [symbol.name, pc - bias - symbol.start];

    const places = (this.reads === 'sources' && binary.sourcesAt?.(Float64Array.of(instruction - bias))[0]) || [];
    if (places.length === 0) return [frame];
    return places.map(({ name, file, line }, index) => ({
      ...frame,
      ...(index < places.length - 1 && { name: name ?? null, offset: null, inlined: true }),
      ...(file !== undefined && line > 0 && { file, line }),
    }));
  }

  private generated(frame: StackFrame, instruction: number, pc: number, region: number | undefined): StackFrame[] {
    const code = this.jit.find(this.space.pid, instruction, Infinity, region);
    if (!code) {
      if (region !== undefined) this.unnamedJitFrames++;
      return [frame];
    }
    return code.placesAt(instruction - code.start).map(({ fn, inlined, position }) => {
      const { file, line, column } = position ?? fn;
      const own = inlined ? { inlined } : { offset: pc - code.start };
      return { ...frame, kind: 'js', name: fn.name, ...own, ...(file !== undefined && { file, line, column }) };
    });
  }
}
