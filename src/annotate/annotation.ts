// No text in these types is escaped. Pass it through `printable`, or through the escaping of your format.

export interface Weight {
  samples: number;
  period: number;
}

/** The samples of one event at one place. */
export interface Share extends Weight {
  /** Its share of the function's period. */
  percent: number;
}

/** An event, with the samples and the period that fell in the annotated function. */
export interface AnnotatedEvent extends Weight {
  name: string;
  /** The samples and the period of all functions together. */
  total: Weight;
}

/** An address that an instruction names. */
export interface Target {
  address: string;
  /** The function or variable there, and how far into it. Null where there is no name. */
  name: string | null;
  offset: number | null;
  /** Whether the address lies in the annotated function. */
  local: boolean;
}

export interface Instruction {
  /** In hex, as in the binary's symbols. For the kernel, as in the recorded boot. */
  address: string;
  /** From the start of the function. */
  offset: number;
  /** In hex, without spaces. */
  bytes: string;
  /** Null for an instruction that capstone does not know. */
  mnemonic: string | null;
  operands: string;
  flow: 'call' | 'jump' | 'return' | null;
  /** Where a direct call or jump leads. */
  target: Target | null;
  /** What an operand relative to the instruction pointer refers to. */
  reference: Target | null;
  /** `function` is the innermost one that was inlined here, or else the annotated one. */
  source: { file: string; line: number; function: string | null } | null;
  /** One for each of the annotation's events. */
  shares: readonly Share[];
}

export interface SourceLine {
  file: string;
  line: number;
  /** Null where the file cannot be read. */
  text: string | null;
  shares: readonly Share[];
  /** For JavaScript: the part of `shares` that fell in functions which were inlined at a call on this line. */
  inlined?: readonly Share[];
}

/** What an annotation shows of a function. The shares of `instructions`, or else of `lines`, and of `unplaced` make 100%. */
export interface Listing {
  /** None for JavaScript. */
  instructions: Instruction[];
  /** By file and line: those with code, and short stretches between them. */
  lines: SourceLine[];
  /** The samples that belong to the function, but to none of its instructions or lines. */
  unplaced: { reason: string; shares: readonly Share[] }[];
  /** A sentence for each reason to doubt the listing. */
  warnings: string[];
}

/** Where within one function its own samples fell. Those of the functions that it calls are not among them. */
export interface Annotation extends Listing {
  /** As a report shows it. */
  name: string;
  kind: 'native' | 'kernel' | 'js';
  /** A path, or a name such as '[kernel.kallsyms]'. Null for generated code. */
  binary: string | null;
  events: AnnotatedEvent[];
  /** Why there is nothing to show. */
  problem: string | null;
}
