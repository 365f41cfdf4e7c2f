import { nativeArea } from './addon';
import { libdwArea } from './libdw';

export interface FunctionSymbol {
  /** Still mangled, and with any version or suffix. */
  name: string;
  /** At link time. */
  address: number;
  /** 0 where unknown. */
  size: number;
  /** An IFUNC: the code at `address` only chooses the function. */
  isIndirect: boolean;
}

/** A file, its separate debug file and its dwz supplement. The last two may be -1, and all stay the caller's. */
export type ElfDescriptors = [main: number, debug: number, supplement: number];

/** Each method gives only the names that hold `word`. */
interface FunctionSearch {
  functions(word: string, ...files: ElfDescriptors): FunctionSymbol[];
  /** In how many places each function was inlined. */
  inlinedCalls(word: string, ...files: ElfDescriptors): { name: string; count: number }[];
}

interface UprobeArea {
  /** The root of a tracefs that is attached nowhere and goes with its last descriptor, or -errno. */
  openPrivateTracefs(): number;
  /** Of the x86-64 instruction that `code` starts with; 0 if it is cut short or unknown. */
  x86InstructionSize(code: Uint8Array): number;
  /** A C++ symbol demangled in full, with its parameters; '' for any other text. */
  signature(mangled: string): string;
}

export const uprobeArea = (): UprobeArea => nativeArea('uprobe') as UprobeArea;

export const functionSearch = (): FunctionSearch => libdwArea('uprobe') as FunctionSearch;
