// Turns options into what to write to tracefs.
import { checkWhole, oneOf } from '../base/checks';
import { invalidArgument } from '../base/errors';
import { type FtraceOptions, type Tracer, TRACERS } from './options';

/** A file of a tracing instance, and the lines to write to it. */
export type Setting = readonly [file: string, ...lines: string[]];

const FILTERS = {
  functions: 'set_ftrace_filter',
  skipFunctions: 'set_ftrace_notrace',
  graphFunctions: 'set_graph_function',
  skipGraphFunctions: 'set_graph_notrace',
} as const;

/** A write adds to these files, and they are cleared by truncation. */
export const LIST_FILES: readonly string[] = [...Object.values(FILTERS), 'set_ftrace_pid', 'set_ftrace_notrace_pid'];

const OWN_OPTIONS = {
  function: ['kernelStacks', 'irqInfo'],
  function_graph: [
    ...(['graphFunctions', 'skipGraphFunctions', 'sleepTime', 'irqs'] as const),
    ...(['showTasks', 'showTails', 'thresholdUs', 'maxDepth'] as const),
  ],
} as const;

const MOST_BUFFER_BYTES = 2 ** 32;

/** As in perf, a filter chooses the tracer. */
export function chooseTracer(options: FtraceOptions, usual: Tracer): Tracer {
  const needing = (tracer: Tracer): boolean => OWN_OPTIONS[tracer].some((name) => options[name] !== undefined);
  const implied = TRACERS.find(needing) ?? ((options.functions ?? options.skipFunctions) ? 'function' : usual);
  const tracer = oneOf('the tracer', options.tracer ?? implied, TRACERS);
  const other = TRACERS.find((each) => each !== tracer && needing(each));
  if (other) throw invalidArgument(`the tracer is ${tracer}, and some of the options are for ${other}`);
  return tracer;
}

function checkedPattern(pattern: unknown): string {
  // After a colon comes a command, and only `mod` merely selects: others dump buffers or switch events on.
  if (typeof pattern === 'string' && /^(?!\d+$)!?[\w.*?[\]!$-]{1,200}(:mod:[\w*!-]+)?$/.test(pattern)) return pattern;
  throw invalidArgument(`'${String(pattern)}' is not a kernel function or a pattern`, 'Write vfs_read or vfs_*.');
}

/** Groups of 32 CPUs in hex, the highest first. */
export function cpuMask(cpus: readonly number[]): string {
  const mask = cpus.reduce((bits, cpu) => bits | (1n << BigInt(cpu)), 0n);
  return mask.toString(16).replace(/\B(?=(.{8})+$)/g, ',');
}

/** All but the target. */
export function settingsFor(options: FtraceOptions, tracer: Tracer): Setting[] {
  const filters = Object.entries(FILTERS).flatMap(([name, file]): Setting[] => {
    const patterns = options[name as keyof typeof FILTERS];
    if (patterns?.length === 0) throw invalidArgument(`${name} must name at least one function`);
    return patterns ? [[file, ...patterns.map(checkedPattern)]] : [];
  });
  const { inherit = false, kernelStacks = false, irqInfo = false, showTasks = false, showTails = false } = options;
  const flags =
    tracer === 'function'
      ? { func_stack_trace: kernelStacks, 'irq-info': irqInfo }
      : {
          'sleep-time': options.sleepTime ?? true,
          'funcgraph-irqs': options.irqs ?? true,
          'funcgraph-proc': showTasks,
          'funcgraph-abstime': showTasks,
          'latency-format': showTasks,
          'funcgraph-tail': showTails,
        };
  const bufferBytes = checkWhole('the size of the buffer', options.bufferBytes, 1024, MOST_BUFFER_BYTES);
  const numbers = {
    max_graph_depth: checkWhole('the depth', options.maxDepth, 0, 2 ** 31 - 1),
    tracing_thresh: checkWhole('the threshold', options.thresholdUs, 0, 2 ** 31 - 1),
    buffer_size_kb: bufferBytes && Math.floor(bufferBytes / 1024),
  };
  return [
    ...filters,
    ...Object.entries({ ...flags, 'function-fork': inherit }).map(([name, on]): Setting => [
      `options/${name}`,
      on ? '1' : '0',
    ]),
    ...Object.entries(numbers).flatMap(([file, value]): Setting[] => (value ? [[file, String(value)]] : [])),
  ];
}
