import { oneOf } from '../../base/checks';
import { invalidArgument, PerfError } from '../../base/errors';
import { printable } from '../../base/printable';
import type { Settings } from '../../config/settings';
import { ftraceFunctions, runFtrace } from '../../ftrace/ftrace';
import { type FtraceOptions, TRACERS } from '../../ftrace/options';
import { print, printOrStop, say, warn } from '../io/output';
import type { Arguments } from '../options/arguments';
import { defineCommand, type Option } from '../options/command';
import { inheritedDescriptors } from '../process/inherited-descriptors';
import { endLike, Interrupts } from '../process/workload';

const OPTIONS = {
  pid: { short: 'p', value: 'pids', complete: 'pid', help: 'Trace these running processes, with all their threads.' },
  tid: { value: 'tids', complete: 'pid', help: 'Trace these running threads.' },
  'all-cpus': { short: 'a', help: 'Trace everything on every CPU. This is the default when there is no target.' },
  cpu: { short: 'C', value: 'cpus', help: 'Trace everything on these CPUs, as in 0-3,8.' },
  inherit: { help: "Also trace the threads and processes that the target starts, such as Node's thread pool." },
  tracer: {
    short: 't',
    value: 'tracer',
    complete: TRACERS,
    help: 'function_graph nests and times the calls; function lists them. Default: as the options imply, or ftrace.tracer.',
    differs: 'It wins over -T and -N, so that single functions can be timed. Options of the other tracer are refused.',
  },
  funcs: {
    short: 'F',
    value: 'filter',
    bareValue: '*',
    help: "List the functions that can be traced, as in 'vfs_* & !*write*'.",
  },
  'trace-funcs': {
    short: 'T',
    value: 'function',
    help: 'Trace only this function or pattern; it can be repeated. Implies -t function.',
    differs: "Of the kernel's filter commands, only :mod: is accepted.",
  },
  'notrace-funcs': { short: 'N', value: 'function', help: 'Leave out this function or pattern. Implies -t function.' },
  'func-opts': {
    value: 'options',
    help: "For function: call-graph adds the kernel's stack, and irq-info the state of interrupts.",
    differs: 'It implies -t function.',
  },
  'graph-funcs': {
    short: 'G',
    value: 'function',
    help: 'Trace only this function or pattern and what it calls. Implies -t function_graph.',
  },
  'nograph-funcs': {
    short: 'g',
    value: 'function',
    help: 'Leave out this function or pattern and what it calls. Implies -t function_graph.',
  },
  'graph-opts': {
    value: 'options',
    help: 'For function_graph: nosleep-time, noirqs, verbose, tail, thresh=MICROSECONDS and depth=N.',
    differs: 'It implies -t function_graph.',
  },
  'buffer-size': { short: 'm', value: 'size', help: "The size of each CPU's buffer, with B, K, M or G." },
  delay: { short: 'D', value: 'ms', help: 'Start tracing this long after the command.' },
  verbose: { short: 'v', help: 'Say which tracer was used, and where.' },
} satisfies Record<string, Option>;

type FtraceArguments = Arguments<keyof typeof OPTIONS>;

/** Reads `a,b=2`, where a name alone means 1. */
function subOptions<Name extends string>(args: FtraceArguments, option: 'func-opts' | 'graph-opts', names: Name[]) {
  const values: Partial<Record<Name, number>> = {};
  for (const item of args.all(option).flatMap((list) => list.split(','))) {
    const [, name = item, value = '1'] = /^(.*)=(\d+)$/.exec(item) ?? [];
    values[oneOf(`each of --${option}`, name, names)] = Number(value);
  }
  return values;
}

function bytesOf(size: string | undefined): number | undefined {
  if (size === undefined) return undefined;
  const [, digits, unit = ''] = /^(\d+)([BKMG])$/.exec(size.toUpperCase()) ?? [];
  if (digits === undefined) throw invalidArgument(`--buffer-size takes a number and B, K, M or G, not '${size}'`);
  return Number(digits) * 1024 ** 'BKMG'.indexOf(unit);
}

function optionsFrom(args: FtraceArguments): Omit<FtraceOptions, 'onText'> {
  const command = args.operands.length > 0 ? args.operands : undefined;
  const [pid, tid, tracer] = [args.integers('pid', 1), args.integers('tid', 1), args.text('tracer')];
  const list = (name: keyof typeof OPTIONS) => (args.count(name) > 0 ? args.all(name) : undefined);
  const is = (value: number | undefined, wanted = true) => (value === undefined ? undefined : value > 0 === wanted);
  const func = subOptions(args, 'func-opts', ['call-graph', 'irq-info']);
  const graph = subOptions(args, 'graph-opts', ['nosleep-time', 'noirqs', 'verbose', 'tail', 'thresh', 'depth']);
  return {
    command,
    pid,
    tid,
    cpus: args.text('cpu') ?? ((args.flag('all-cpus') ?? !(command ?? pid ?? tid)) ? 'all' : undefined),
    inherit: args.flag('inherit'),
    tracer: tracer === undefined ? undefined : oneOf('--tracer', tracer, TRACERS),
    functions: list('trace-funcs'),
    skipFunctions: list('notrace-funcs'),
    graphFunctions: list('graph-funcs'),
    skipGraphFunctions: list('nograph-funcs'),
    kernelStacks: is(func['call-graph']),
    irqInfo: is(func['irq-info']),
    sleepTime: is(graph['nosleep-time'], false),
    irqs: is(graph.noirqs, false),
    showTasks: is(graph.verbose),
    showTails: is(graph.tail),
    thresholdUs: graph.thresh,
    maxDepth: graph.depth,
    bufferBytes: bytesOf(args.text('buffer-size')),
    delayMs: args.integer('delay'),
  };
}

async function run(args: FtraceArguments, settings: Settings<'ftrace.tracer'>): Promise<number> {
  const [first = ''] = args.operands;
  if (['latency', 'profile'].includes(first) && !args.words.includes('--')) {
    throw new PerfError('ERR_UNSUPPORTED_OPTION', `ftrace ${first} is a perf command that perf-node does not support`, {
      hint: '`perf-node ftrace -t function_graph -T FUNCTION` gives the duration of each call.',
    });
  }
  const filter = args.text('funcs');
  if (filter !== undefined) {
    print((await ftraceFunctions({ filter })).map((name) => `${name}\n`).join(''));
    return 0;
  }
  const options = { ...optionsFrom(args), stdio: inheritedDescriptors() };
  // A task chooses its own name.
  const onText = (text: string): void => {
    printOrStop(text.replace(/[^\n\t -~]+/g, printable));
  };
  const interrupts = new Interrupts();
  try {
    const result = await runFtrace(
      { ...options, onText, signal: interrupts.signal },
      { usualTracer: settings.get('ftrace.tracer'), onWorkload: interrupts.forwardTo.bind(interrupts) },
    );
    const place = result.hadOwnInstance ? 'in an instance of its own' : 'at the top of tracefs';
    if (args.flag('verbose')) say(`${result.tracer} tracer was used, ${place}`);
    result.warnings.forEach(warn);
    return endLike(result);
  } finally {
    interrupts.close();
  }
}

const common = { options: OPTIONS, operands: 'command', settings: ['ftrace.tracer'], run } as const;

export const command = defineCommand({
  ...common,
  summary: "Trace calls of the kernel's functions",
  usage: ['ftrace [options] [--] <command> [arguments]', 'ftrace [options] (-p <pids> | -a | -C <cpus>) [command]'],
  subcommands: {
    trace: defineCommand({ ...common, summary: 'The same as `ftrace`', usage: ['ftrace trace [options] [command]'] }),
  },
});
