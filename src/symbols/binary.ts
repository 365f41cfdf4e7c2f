import type { SourcePlace } from '../native/names';
import { ANYBODY, type RegularFile } from '../system/regular-file';
import type { NamedSymbol } from './symbol-table';

/** The binary of generated code, whichever process made it. */
export const ANY_JIT = '[JIT]';

export interface Mapping {
  readonly start: number;
  readonly end: number;
  /** Where `start` lies in the file. */
  readonly offset: number;
  readonly binary: Binary;
  /** It is not executable. */
  readonly data?: boolean;
}

/** 'js' is any named code that a JIT made. 'unknown' lies in no file, and has no name. */
export type FrameKind = 'kernel' | 'native' | 'js' | 'unknown';

let lastId = 0;

/**
 * What a mapping holds. One object serves every process that maps it. A "position" in it is the same in all of them:
 * an offset for a file, an address for the kernel and for anonymous memory. This base class has no file and no names.
 */
export class Binary {
  readonly id = ++lastId;
  /** Why the binary has no names. It is set only once a name has been asked for. */
  problem: string | undefined;

  constructor(
    /** As the recording has it: a path, '[vdso]', '[kernel.kallsyms]'; '/tmp/perf-PID.map' for generated code. */
    readonly name: string,
    readonly kind: 'user' | 'kernel' | 'anonymous',
    readonly buildId?: string,
  ) {}

  /** A warning if lines or inlined functions were asked for, and are missing although the binary has DWARF. */
  get sourceWarning(): string | undefined {
    const problem = this.sourceProblem?.();
    return problem && `source lines or inlined functions are missing for ${this.name}: ${problem}`;
  }

  /** Memory without a file, where a JIT may have put code. */
  get anonymous(): boolean {
    return this.kind === 'anonymous';
  }

  /** As a report shows it: '[JIT] tid 1234' for generated code. */
  get reportedName(): string {
    return this.anonymous ? this.shortName.replace(/^perf-(-?\d+)\.map$/, `${ANY_JIT} tid $1`) : this.shortName;
  }

  /** As perf knows it, without its folder. */
  get shortName(): string {
    return this.name.slice(this.name.lastIndexOf('/') + 1);
  }

  positionOf(address: number, mapping: Mapping): number {
    return this.kind === 'user' ? address - mapping.start + mapping.offset : address;
  }

  /** The address that the file's symbols and DWARF use for a position. */
  linkAddress(position: number): number | undefined {
    return position;
  }

  /** A run-time address in `mapping`, less its link-time address. */
  bias(mapping: Mapping): number {
    return mapping.start - mapping.offset;
  }

  /** The file that was mapped, wherever it is now. It stays open until `close`. */
  elf(): RegularFile | undefined {
    return undefined;
  }

  /** Its separate debug file. */
  debugElf(): RegularFile | undefined {
    return undefined;
  }

  /** The user who could have written its debug information, and so chosen the paths in it. For `OpenRules.namedBy`. */
  author(): number {
    return ANYBODY;
  }

  symbolAt?(linkAddress: number): NamedSymbol | undefined;

  /** For each address, its place in each function inlined there, innermost first, and last in the real function. */
  sourcesAt?(linkAddresses: Float64Array): SourcePlace[][];

  /**
   * These two read, on another thread, the tables that `symbolAt` and `sourcesAt` need. They return undefined if those
   * are loaded.
   */
  readSymbols?(): Promise<void> | undefined;
  readSources?(linkAddresses: Float64Array): Promise<void> | undefined;

  close?(): void;

  protected sourceProblem?(): string | undefined;
}
