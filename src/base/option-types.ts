// Checks the types of options, for callers without a type checker. An option has the same name in every call, so one
// table serves the whole API.
import { checkSignal, invalidArgument } from './errors';
import { misnamedOptions } from './option-names';

const KINDS = {
  string: 'a string',
  number: 'a number',
  bigint: 'a BigInt',
  boolean: 'a boolean',
  function: 'a function',
  array: 'an array',
  object: 'an object',
};

type Kind = keyof typeof KINDS;

const NAMES: readonly [readonly Kind[], string][] = [
  [
    ['string'],
    `baseline branchFilter breakdown buildIdDirectory buildIds callchainPart compute control core cpuType cwd directory
    disassemblerStyle event executable filter jsNames kallsyms metricTables order output pageFaults percentage prefix
    privilege save scope sort sourceDirectory symbolFilter symfs synth time title vmlinux weight`,
  ],
  [
    ['number'],
    `decay delayMs detailed durationNs intervalMs mapTimeoutMs maxEvents maxFiles maxProbes maxRoutes maxSize maxStack minDurationMs minStack mmapPages
    percentLimit prefixStrip repeat runs samples stallFd stallMs timeoutMs warmup warmupMs`,
  ],
  [
    ['boolean'],
    `baselineOnly branches children config demangle demangleKernel dryRun externs failedOnly force fullPaths group ignoreFailure inherit inline
    inlines js kernelStacks mergeTiers offCpu onlyJs openTelemetry overwrite perfMap perThread replace sampleCpu scale source sourceLines
    sourceMaps strictFrequency switchEvents syscalls threadCounts timestampFilename traces transactions tree`,
  ],
  [['function'], 'afterRun beforeRun onEvent onFile onProfile onProgress onRequest onStall onWarning requests route'],
  [['array'], 'cgroups command comms debuginfod dsos excludePids filters pids symbols tids weights'],
  [['object'], 'env fields labels parent profiler signal'],
  [['bigint'], 'startNs'],
  [['string'], 'base bpfAttrMap configFile session tracer'],
  [['boolean'], 'irqInfo irqs live page showTails showTasks slab sleepTime'],
  [['number'], 'bufferBytes maxDepth thresholdUs'],
  [['array'], 'functions graphFunctions skipFunctions skipGraphFunctions'],
  [['function'], 'onLog onText'],
  [['object'], 'knownBuildIds'],
  [['string', 'array'], 'cpus events failAbove metrics stdio'],
  [['string', 'number'], 'clock frequency'],
  [['number', 'array'], 'bpfPrograms pid tid'],
  [['string', 'number', 'object'], 'input'],
  [['number', 'bigint'], 'period'],
  [['boolean', 'string'], 'callGraph threads'],
  [['boolean', 'number'], 'compression topdown'],
  [['boolean', 'array'], 'bpfCounters userRegisters'],
  [['boolean', 'object'], 'switchOutput'],
];

const HINTS: Partial<Record<string, string>> = {
  command: "Give the program and each argument, as in ['make', '-j4'].",
  events: "As in ['cycles', 'instructions'].",
  requests: 'Give what meter.middleware() returns.',
};

/** The item types of the list options that filter or choose. An item of the wrong type would silently match nothing. */
const ITEM_KINDS = new Map<string, Kind>([
  ...['pids', 'tids', 'excludePids'].map((name) => [name, 'number'] as const),
  ...['comms', 'dsos', 'symbols', 'debuginfod', 'filters'].map((name) => [name, 'string'] as const),
]);

/** Overrides the table for options whose type is different in one call. */
type Unusual<Options> = { [Name in keyof Options]?: readonly Kind[] };

const emitted = new Set<string>();
let usualKinds: Map<string, readonly Kind[]> | undefined;

function kindOf(value: unknown): string {
  if (value === null) return 'null';
  return Array.isArray(value) ? 'array' : typeof value;
}

function refuse(what: string, kinds: readonly Kind[], value: unknown): never {
  const given = (KINDS as Partial<Record<string, string>>)[kindOf(value)] ?? kindOf(value);
  throw invalidArgument(`${what} must be ${kinds.map((kind) => KINDS[kind]).join(' or ')}, not ${given}`, HINTS[what]);
}

/** Checks the types of the options, but not their names. */
export function checkOptions<Options extends object>(options: Options, unusual: Unusual<Options> = {}): Options {
  if (kindOf(options) !== 'object') refuse('the options', ['object'], options);
  usualKinds ??= new Map(NAMES.flatMap(([kinds, names]) => names.split(/\s+/).map((name) => [name, kinds])));
  for (const [name, value] of Object.entries(options)) {
    const kinds = Object.hasOwn(unusual, name) ? unusual[name as keyof Options] : usualKinds.get(name);
    if (kinds && value !== undefined && !kinds.includes(kindOf(value) as Kind)) refuse(name, kinds, value);
    // In calls that also accept `cpus` as a string, the CPU list parser checks the items.
    const itemKind = name === 'cpus' && kinds?.length === 1 ? 'number' : ITEM_KINDS.get(name);
    if (itemKind && Array.isArray(value))
      for (const item of value) if (kindOf(item) !== itemKind) refuse(`each of ${name}`, [itemKind], item);
    if (name === 'signal') checkSignal(value as AbortSignal | undefined);
  }
  return options;
}

/**
 * Checks the options of a public call, and returns warnings about misnamed ones for the result's `warnings`. `call` is
 * the name in option-table.ts.
 */
export function optionWarnings<Options extends object>(
  call: string,
  options: Options,
  unusual?: Unusual<Options>,
): string[] {
  const misnamed = kindOf(options) === 'object' ? misnamedOptions(call, options) : [];
  checkOptions(options, unusual);
  return misnamed.map(({ message }) => message);
}

/**
 * Like optionWarnings, for a call whose result has no `warnings`. Each warning goes to `onWarning`, or else is emitted
 * once as a process warning.
 */
export function checkCall<Options extends object>(call: string, options: Options, unusual?: Unusual<Options>): Options {
  for (const message of optionWarnings(call, options, unusual)) {
    const { onWarning } = options as { onWarning?: (message: string) => void };
    if (onWarning) onWarning(message);
    else if (!emitted.has(message)) process.emitWarning(message, 'PerfNodeWarning');
    if (!onWarning) emitted.add(message);
  }
  return options;
}
