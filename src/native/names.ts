import { nativeArea } from './addon';
import { libdwArea } from './libdw';

/** Symbols sorted by address, as parallel arrays. Several may share an address. */
export interface SymbolColumns {
  starts: Float64Array;
  /** 0 or absent where unknown. */
  sizes: Uint32Array;
  /** ELF's STB_ values. */
  bindings: Uint8Array;
}

/** A place in one function. `line` is 0 where unknown. */
export interface SourcePlace {
  name: string | undefined;
  file: string | undefined;
  line: number;
}

/** Supports split DWARF, whose .dwo files the caller must find. */
export interface DwarfParts {
  /** `problem` says why the file's DWARF cannot be read, or is empty. Each split unit names its .dwo file. */
  readDwarf(): { problem: string; splitUnits: { name: string; folder: string }[] };
  /** Returns false unless the file contains that unit. Each unit can be tried once. The caller still owns `fd`. */
  joinSplitUnit(index: number, fd: number): boolean;
}

/** One ELF file, at its link-time addresses. A file that libdwfl refuses has no symbols and no sources. */
export interface ElfNames extends DwarfParts {
  /** Reads the symbols, and does `takeSymbols`. */
  symbols(): SymbolColumns;
  /** Reads the symbols on another thread. A call of any other method waits for that. */
  symbolsLater(): Promise<void>;
  /** Hands over the symbols that were read. No copy is kept, so a second call finds none. */
  takeSymbols(): SymbolColumns;
  /**
   * The name in a row of `symbols()`. Empty if it cannot be read. `demangles` saves a second call for most C++ names, and
   * leaves the rest mangled.
   */
  symbolName(row: number, demangles: boolean): string;
  /** For each address, its functions: the innermost inlined one first, and the one that was really called last. */
  sources(addresses: Float64Array): SourcePlace[][];
  /** Reads what `sources` needs for these addresses on another thread. Undefined if that has all been read. */
  indexLater(addresses: Float64Array): Promise<void> | undefined;
  close(): void;
}

/** The descriptors must stay open until `close`. The separate debug file and its dwz supplement may be -1. */
export function openElfNames(fd: number, debugFd: number, supplementFd: number): ElfNames {
  const area = libdwArea('names') as { ElfNames: new (...fds: number[]) => ElfNames };
  return new area.ElfNames(fd, debugFd, supplementFd);
}

/** The qualified name of a C++ symbol, without return type or parameters; '' for any other text. */
export function demangleCpp(mangled: string): string {
  return (nativeArea('names') as { demangle(mangled: string): string }).demangle(mangled);
}
