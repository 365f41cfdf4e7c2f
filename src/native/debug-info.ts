import { nativeArea } from './addon';
import { libdwArea } from './libdw';
import type { DwarfParts } from './names';

/** One operation of a DWARF expression, with libdw's indirections resolved as native/probe/locations.h says. */
export interface Operation {
  code: number;
  first: bigint;
  second: bigint;
}

export interface LocationEntry {
  start: number;
  end: number;
  /** GCC's views tell apart the statements that share an address. Both are 0 where there are none. */
  startView: number;
  endView: number;
  expression: Operation[];
}

export interface Locations {
  /** If false, there is at most one entry, which applies wherever its DIE is in scope. */
  isList: boolean;
  /** libdw could not read all the entries. */
  cutShort: boolean;
  entries: LocationEntry[];
}

/** A number is the id of another DIE, a bigint a constant, and a Float64Array holds one address. */
export type AttributeValue = string | boolean | number | bigint | Float64Array | Buffer | undefined;

/** Each name ends in a NUL, and each row is address, size and st_info. */
export interface SymbolRows {
  names: string;
  rows: Float64Array;
}

/** The symbols and raw DWARF of one ELF file. Addresses are signed link-time ones, and DIEs are passed as ids. */
export interface DebugInfo extends DwarfParts {
  /** The symbols whose name contains `part`. */
  symbols(part: string): SymbolRows;
  units(): Uint32Array;
  /**
   * The DIEs with one of these tags whose name or linkage name, own or inherited, contains `part`. Without `unit`, it
   * searches all units.
   */
  find(unit: number | undefined, tags: Int32Array, part: string): Uint32Array;
  children(die: number): Uint32Array;
  /** From the parent up to the unit. */
  ancestors(die: number): Uint32Array;
  tag(die: number): number;
  attribute(die: number, name: number): AttributeValue;
  /** The DIE's address ranges, as pairs of start and end. */
  ranges(die: number): Float64Array;
  locations(die: number, name: number): Locations;
  /** The expression for the canonical frame address (CFA) at `address`, from the unwind tables. */
  frameAddress(address: number): Operation[] | undefined;
  files(unit: number): (string | undefined)[];
  /** The lines from `start` to `end`, by address. Each row is address, file, line, column, is_stmt, prologue_end. */
  lines(unit: number, start: number, end: number): Float64Array;
  close(): void;
}

/** The descriptors must stay open until `close`. The separate debug file and its dwz supplement may be -1. */
export function openDebugInfo(fd: number, debugFd: number, supplementFd: number, withDwarf: boolean): DebugInfo {
  const area = libdwArea('debugInfo') as { DebugInfo: new (...args: (number | boolean)[]) => DebugInfo };
  return new area.DebugInfo(fd, debugFd, supplementFd, withDwarf);
}

type FileRange = Record<'offset' | 'size', number>;

/** A faster `DebugInfo.symbols`, which needs a 64-bit table and a non-empty `part`. Undefined on failure. */
export function scanSymbols(fd: number, table: FileRange, names: FileRange, part: string): SymbolRows | undefined {
  const area = nativeArea('debugInfo') as { scanSymbols(...args: (number | string)[]): SymbolRows | undefined };
  return area.scanSymbols(fd, table.offset, table.size, names.offset, names.size, part);
}

/** Where control goes from an instruction. A call counts as `next`. */
export const Flow = { next: 0, branch: 1, jump: 2, return: 3 } as const;

/** The instructions in a piece of code. All positions are offsets into that code. */
export interface Instructions {
  /** The start of each instruction, followed by the offset at which decoding stopped. */
  starts: Float64Array;
  flows: Float64Array;
  /** The target of each direct jump, which may lie outside the code. NaN for other instructions. */
  targets: Float64Array;
}

export function x86Instructions(code: Uint8Array): Instructions {
  return (nativeArea('instructions') as { x86Instructions: typeof x86Instructions }).x86Instructions(code);
}
