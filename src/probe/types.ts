export interface ProbeOptions {
  /** The program, shared library or `.node` addon to probe. Default: the kernel. */
  executable?: string;
  /** The kernel as an ELF file. Default: the running kernel's, where it is installed. */
  vmlinux?: string;
  /** A folder that stands for the root, when looking for debug files. Default: none. */
  symfs?: string;
  /** Where the source is, if it has moved since the build. Default: where it was built. */
  sourceDirectory?: string;
  /** Whether the inlined instances of a function count. Default: true. */
  inlines?: boolean;
  /** The most places that one probe may have. Default: 128. */
  maxProbes?: number;
  /** Without `executable`, SDT events are sought in the binaries that this build-id cache lists. Default: ~/.debug. */
  buildIdDirectory?: string;
  /** Called with each reason why a probe may count or record something other than what was asked for. */
  onWarning?: (message: string) => void;
  /** Stops the worker that reads the binary, and makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
}

export interface ProbeFunctionsOptions extends ProbeOptions {
  /** Globs joined by `!`, `&`, `|` and parentheses. Default: '!_*'. */
  filter?: string;
  /** Make C++ and Rust names readable. Default: true. */
  demangle?: boolean;
}

export interface ProbeVariablesOptions extends ProbeOptions {
  /** Globs joined by `!`, `&`, `|` and parentheses. Default: all but the kernel's export symbols. */
  filter?: string;
  /** Adds the variables that the source file defines or declares outside its functions. Default: false. */
  externs?: boolean;
}

export interface AddProbesOptions extends ProbeOptions {
  /** Gives an event whose name is taken the next free one, instead of failing. Default: false. */
  force?: boolean;
  /** Checks all that can be checked without telling the kernel. Default: false. */
  dryRun?: boolean;
}

/** A function or a part of a file. */
export interface ProbeLines {
  function?: string;
  file: string;
  /** The line on which the function is declared, which `function:N` counts from. 0 for a file. */
  base: number;
  /** `text` is null where the source was not found. */
  lines: { line: number; text: string | null; probeable: boolean }[];
}

export interface ProbeVariable {
  name: string;
  type: string;
  /**
   * `elsewhere`: it has no location at this address, but has one at others. `unsupported`: it has one here, but that is
   * a register or an expression that probes cannot read.
   */
  status: 'available' | 'elsewhere' | 'optimized-out' | 'unsupported';
  /** For `unsupported`, where it is. */
  reason?: string;
  /** Where it has a location, in bytes from the function's entry, each without its end. Null for a global. */
  ranges: [start: number, end: number][] | null;
}

/** One address that a probe point stands for. */
export interface ProbeScope {
  /** The function whose code holds the address, which is the caller if the point is in an inlined one. */
  function: string;
  offset: number;
  variables: ProbeVariable[];
}

/** An SDT event: a tracepoint that a program's authors put in it. `probes.add` takes its `event`. */
export interface ProbeMarker {
  event: string;
  provider: string;
  name: string;
  executable: string;
}

export interface ProbeEvent {
  /** As in `probe_app:main`, for `stat` and `record`. */
  event: string;
  /** As in `main:3@app.c` or `main%return`. */
  point: string;
  /** Absent for the kernel. */
  executable?: string;
  /** The names of the values that it records. */
  arguments: string[];
  /** A line of uprobe_events or kprobe_events for each of its places. */
  definitions: string[];
}

export interface AddedProbes extends AsyncDisposable {
  events: ProbeEvent[];
  /** Probes belong to the machine, and outlive the process unless they are removed. */
  remove(): Promise<void>;
}
