import type { SourcePlace } from '../native/names';
import { hexOfAddress, hexOfHalves, joinAddress } from '../symbols/address';
import type { Binary, FrameKind } from '../symbols/binary';
import type { JitCode, JitFunction, JitPlace } from '../javascript/names';
import type { NamedSymbol } from '../symbols/symbol-table';

/** One distinct location, in whichever process and sample it turns up. Its symbol and lines are found on first use. */
export class Frame {
  /** Null if it lies in no symbol. The table sets it where it has looked already. */
  knownSymbol: NamedSymbol | null | undefined;
  /** Set by the table. */
  knownPlaces: readonly SourcePlace[] | undefined;
  /** For generated code: which of the functions that run at the address this is. Each has a frame of its own. */
  place: JitPlace | undefined;
  /** The frame that it was inlined into. */
  outer: Frame | undefined;

  constructor(
    private readonly table: FrameTable,
    /** Its index in the table. */
    readonly id: number,
    /** Undefined where nothing was mapped. */
    readonly binary: Binary | undefined,
    /** An offset in a file, else an address. */
    readonly position: number,
    /** A return address, which belongs to the call before it. */
    readonly isReturn: boolean,
    readonly code: JitCode | undefined,
    /** Given where `position` is too large for a number to hold exactly. */
    private readonly exactHex?: string,
  ) {}

  get kind(): FrameKind {
    if (this.code) return 'js';
    if (!this.binary || this.binary.anonymous) return 'unknown';
    return this.binary.kind === 'kernel' ? 'kernel' : 'native';
  }

  /** `position`, without a prefix. */
  get hex(): string {
    return this.exactHex ?? hexOfAddress(this.position);
  }

  /** The address that the binary's own symbols and DWARF use. */
  get linkAddress(): number | undefined {
    return this.binary?.linkAddress(this.position);
  }

  get symbol(): NamedSymbol | undefined {
    if (this.knownSymbol === undefined)
      this.knownSymbol = (this.code ? null : symbolOf(this.binary, this.position, this.isReturn)) ?? null;
    return this.knownSymbol ?? undefined;
  }

  /** The same object for all the frames of one function. */
  get function(): NamedSymbol | JitFunction | undefined {
    return this.place?.fn ?? this.symbol;
  }

  /** Unescaped: pass it through `printable` before it reaches a terminal. */
  get name(): string | undefined {
    return this.place?.fn.label ?? this.symbol?.name;
  }

  /** The distance from the start of its function's code, or 0 if it is in no function. */
  get offset(): number {
    if (this.code) return this.position - this.code.start;
    return this.symbol ? (this.linkAddress ?? 0) - this.symbol.start : 0;
  }

  /**
   * Its place in each function inlined there, innermost first, and last in the function itself. Empty without debug
   * information. JavaScript has one place, which is where the function starts if its code has no lines.
   */
  get places(): readonly SourcePlace[] {
    if (this.place) {
      const { file, line = 0 } = this.place.position ?? this.place.fn;
      return file === undefined ? [] : [{ name: this.place.fn.name, file, line }];
    }
    if (!this.knownPlaces && this.binary) this.table.place(this.binary);
    return this.knownPlaces ?? [];
  }
}

function sourceAddresses(frames: readonly Frame[]): Float64Array {
  return Float64Array.from(frames, (frame) => (frame.linkAddress ?? NaN) - Number(frame.isReturn));
}

function symbolOf(binary: Binary | undefined, position: number, isReturn: boolean): NamedSymbol | undefined {
  const address = binary?.linkAddress(position);
  if (address === undefined) return undefined;
  // If a function ends in a call that never returns, the return address lies in the next function, so look one byte
  // back. An assembly label without a size has no known end, and keeps the plain address.
  const caller = isReturn ? binary?.symbolAt?.(address - 1) : undefined;
  return caller?.sized ? caller : binary?.symbolAt?.(address);
}

/** Every frame met so far, by id. */
export class FrameTable {
  /** Set it if addresses and lines are not needed. One frame then stands for all the addresses in a function. */
  mergesAddresses = false;
  /** Clear it to save finding the lines of JavaScript. A frame then has the line at which its function starts. */
  needsLines = true;
  /** Set it to count inlined JavaScript as the function that holds its code. */
  foldsInlined = false;
  /** By frame id: the id of its `outer` plus 1, or 0. Ids beyond its length have no `outer`. */
  outers = new Int32Array(0);
  private readonly merged = new Map<NamedSymbol, Frame>();
  private readonly list: Frame[] = [];
  private readonly byOwner = new Map<Binary | JitCode, Map<number, Frame>>();
  private readonly unmapped = new Map<string, Frame>();
  private readonly unplaced = new Map<Binary, Frame[]>();

  get size(): number {
    return this.list.length;
  }

  get(id: number): Frame {
    return this.list[id] as Frame;
  }

  inBinary(binary: Binary, position: number, isReturn: boolean): Frame {
    const symbol = this.mergesAddresses ? symbolOf(binary, position, isReturn) : undefined;
    if (symbol) return this.merged.get(symbol) ?? this.merge(symbol, this.add(binary, position, isReturn));
    const frames = this.framesOf(binary);
    const key = position * 2 + Number(isReturn);
    let frame = frames.get(key);
    if (frame) return frame;
    frames.set(key, (frame = this.add(binary, position, isReturn)));
    if (binary.sourcesAt && !this.unplaced.get(binary)?.push(frame)) this.unplaced.set(binary, [frame]);
    return frame;
  }

  /** An address in generated code has a frame for each function inlined there. Returns the innermost. */
  inCode(code: JitCode, binary: Binary, address: number, isReturn: boolean): Frame {
    const frames = this.framesOf(code);
    const offset = address - code.start - Number(isReturn);
    const key = this.mergesAddresses ? code.callAt(offset) : 2 * offset + Number(isReturn);
    let frame = frames.get(key);
    if (frame) return frame;
    const places = code.placesAt(offset, this.needsLines && !this.mergesAddresses);
    const innermost = this.foldsInlined ? places.length - 1 : 0;
    for (let index = places.length - 1; index >= innermost; index--) {
      const outer: Frame | undefined = frame;
      frame = this.add(binary, address, isReturn, code);
      frame.place = places[index];
      frame.outer = outer;
      if (outer) this.link(frame.id, outer.id);
    }
    frames.set(key, frame as Frame);
    return frame as Frame;
  }

  nowhere(high: number, low: number): Frame {
    const hex = hexOfHalves(high, low);
    let frame = this.unmapped.get(hex);
    if (!frame) this.unmapped.set(hex, (frame = this.add(undefined, joinAddress(high, low), false, undefined, hex)));
    return frame;
  }

  /** Looks up the sources of all the new frames of a binary, in one native call. */
  place(binary: Binary): void {
    const batch = this.unplaced.get(binary);
    if (!batch) return;
    const found = binary.sourcesAt?.(sourceAddresses(batch));
    batch.forEach((frame, index) => (frame.knownPlaces = found?.[index] ?? []));
    this.unplaced.delete(binary);
  }

  /** Does that for every binary. If it returns a promise, DWARF is still being read: await it and call again. */
  placeAll(): Promise<void> | undefined {
    if (this.unplaced.size === 0) return undefined;
    for (const [binary, batch] of this.unplaced) {
      const reading = binary.readSources?.(sourceAddresses(batch));
      if (reading) return reading;
      this.place(binary);
    }
    return undefined;
  }

  private link(inner: number, outer: number): void {
    if (inner >= this.outers.length) {
      const larger = new Int32Array(2 * (inner + 1));
      larger.set(this.outers);
      this.outers = larger;
    }
    this.outers[inner] = outer + 1;
  }

  private merge(symbol: NamedSymbol, frame: Frame): Frame {
    frame.knownSymbol = symbol;
    this.merged.set(symbol, frame);
    return frame;
  }

  private framesOf(owner: Binary | JitCode): Map<number, Frame> {
    let frames = this.byOwner.get(owner);
    if (!frames) this.byOwner.set(owner, (frames = new Map<number, Frame>()));
    return frames;
  }

  private add(binary: Binary | undefined, position: number, isReturn: boolean, code?: JitCode, hex?: string): Frame {
    const frame = new Frame(this, this.list.length, binary, position, isReturn, code, hex);
    this.list.push(frame);
    return frame;
  }
}
