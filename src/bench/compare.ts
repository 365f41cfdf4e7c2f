import { randomUUID } from 'node:crypto';
import { checkWhole } from '../base/checks';
import { invalidArgument, PerfError, throwIfAborted } from '../base/errors';
import { optionWarnings } from '../base/option-types';
import { figuresFor, libraryLayouts } from '../count/stat/figures';
import type { StatOptions } from '../count/stat/options';
import { planStat, type StatPlan } from '../count/stat/plan';
import { runSession } from '../count/stat/session';
import { readKernelFile } from '../system/files';
import { allProcesses } from '../system/threads';
import type { HoldOptions } from '../system/workload';
import { type Coverage, coverageWarnings, TICK_MS } from './coverage';
import { type BenchResult, indexesWhere, isMultiplexed, metricsOf, type Sample, wallTime } from './result';
import { MAX_SAMPLES, median, MIN_SAMPLES } from './statistics';

/** A command line, or a name for one. An array is a program and its arguments, and never meets a shell. */
export type ComparedCommand = string | { name: string; command: string | readonly string[] };

export interface CompareOptions extends Pick<StatOptions, 'cwd' | 'env'> {
  /** The events to count, in perf's syntax. Default: task-clock, page-faults, instructions and cycles. */
  events?: StatOptions['events'];
  /** One choice for all three streams, or one per descriptor from 0 up. Default: 'ignore'. */
  stdio?: StatOptions['stdio'];
  /** Ends the running command. The call then rejects with `ABORT_ERR`, and gives no results. */
  signal?: AbortSignal;
  /** How often each command is measured, from 6 to 1000. Default: 10. */
  runs?: number;
  /** Runs of each command that come first and are not measured. Default: 1. */
  warmup?: number;
  /** Measure a command even if it fails. Default: false. */
  ignoreFailure?: boolean;
  /** Called after each run, including those of the warm-up. */
  onProgress?: (done: number, total: number) => void;
}

interface Contender {
  name: string;
  plan: StatPlan;
  runs: { sample: Sample; isScaled: boolean; userMs: number; kernelMs: number }[];
  leftRunning: number;
  warnings: Set<string>;
}

const DEFAULT_EVENTS = 'task-clock,page-faults,instructions,cycles';
/** Matches a command line that means the same with and without a shell. */
const PLAIN_LINE = /^ *[\w./+-]+(?: [\w ./:,+@%=-]*)?$/;

function contenderFor(given: ComparedCommand, options: CompareOptions): Contender {
  const { name, command: line } = typeof given === 'string' ? { name: given, command: given } : { ...given };
  if (typeof name !== 'string' || !(typeof line === 'string' ? line.trim() : Array.isArray(line))) {
    throw invalidArgument('a command is a line that is not empty, or { name, command }');
  }
  const needsShell = typeof line === 'string' && !PLAIN_LINE.test(line);
  const command = typeof line !== 'string' ? line : needsShell ? ['/bin/sh', '-c', line] : line.trim().split(/ +/);
  const { events = DEFAULT_EVENTS, cwd, env, stdio = 'ignore', signal } = options;
  const workload: HoldOptions = { command, cwd, env, stdio, measuresPeak: true };
  const plan = { ...planStat({ command, events, signal }), workload };
  return {
    name,
    plan,
    runs: [],
    leftRunning: 0,
    warnings: new Set(needsShell ? ['its figures include the start of a shell'] : []),
  };
}

async function runOnce({ name, plan, warnings }: Contender, ignoreFailure = false): Promise<Contender['runs'][number]> {
  const { rows, elapsed, exit, warnings: more } = await runSession(plan, libraryLayouts(plan));
  throwIfAborted(plan.signal, 'the benchmark');
  for (const warning of more) warnings.add(warning);
  if (exit?.exitCode !== 0) {
    const how = exit?.signal ? `was ended by ${exit.signal}` : `exited with status ${exit?.exitCode ?? 'unknown'}`;
    const hint = 'Run it by itself to see why, or measure it anyway with --ignore-failure (ignoreFailure).';
    if (!ignoreFailure) throw new PerfError('ERR_COMMAND_FAILED', `'${name}' ${how}`, { hint });
    warnings.add(`it ${how}`);
  }
  const { counts } = figuresFor(rows);
  const peak = {
    value: exit?.peakBytes ?? null,
    unit: 'bytes',
    userOnly: false,
    reason: 'it needs /proc/self/clear_refs',
  };
  return {
    sample: { ...wallTime(elapsed.mean / 1e6), 'peak-memory': peak, ...counts },
    isScaled: isMultiplexed(counts),
    userMs: (exit?.userNs ?? 0) / 1e6,
    kernelMs: (exit?.systemNs ?? 0) / 1e6,
  };
}

/** Like runOnce, but also counts processes left running. They are reparented, so it finds them by environment. */
async function runMarked(contender: Contender, ignoreFailure = false): Promise<Contender['runs'][number]> {
  const { plan } = contender;
  const mark = randomUUID();
  const workload = plan.workload && {
    ...plan.workload,
    env: { ...(plan.workload.env ?? process.env), PERF_NODE_RUN: mark },
  };
  const earlier = new Set(allProcesses());
  const run = await runOnce({ ...contender, plan: { ...plan, workload } }, ignoreFailure);
  const isLeft = (pid: number): boolean =>
    !earlier.has(pid) && Boolean(readKernelFile(`/proc/${pid}/environ`)?.includes(mark));
  contender.leftRunning = allProcesses().filter(isLeft).length;
  return run;
}

function resultOf(name: string, { runs, leftRunning }: Contender, warnings: string[]): BenchResult {
  const coverage: Coverage = {
    countedMs: median(runs.map(({ userMs, kernelMs }) => userMs + kernelMs)).value,
    kernelMs: median(runs.map(({ kernelMs }) => kernelMs)).value,
    ...{ otherThreadsMs: 0, childrenMs: 0, errorMs: TICK_MS, leftRunning },
  };
  return {
    name,
    metrics: metricsOf(runs.map(({ sample }) => sample)),
    disturbed: { gc: [], multiplexing: indexesWhere(runs, ({ isScaled }) => isScaled) },
    coverage,
    warnings: [...warnings, ...coverageWarnings(coverage)],
  };
}

/**
 * Measures commands. They take turns, so that a change in the machine's speed affects them alike. Pass the results to
 * `review` for their differences.
 *
 * A line of plain words runs directly. Any other line goes through `/bin/sh`, whose start is then counted, with a
 * warning.
 *
 * @example
 * const results = await compare(['gzip -1 -c app.js', 'gzip -9 -c app.js']);
 * process.stdout.write(formatReview(review(results)));
 */
export async function compare(
  commands: readonly ComparedCommand[],
  options: CompareOptions = {},
): Promise<BenchResult[]> {
  const misnamed = optionWarnings('compare', options);
  const { runs = 10, warmup = 1, ignoreFailure, onProgress } = options;
  if (!Array.isArray(commands) || commands.length === 0) throw invalidArgument('there are no commands to compare');
  checkWhole('runs', runs, MIN_SAMPLES, MAX_SAMPLES);
  checkWhole('warmup', warmup, 0, MAX_SAMPLES);
  const contenders = commands.map((command: ComparedCommand) => contenderFor(command, options));
  let done = 0;
  for (let round = 0; round < warmup + runs; round++) {
    // Each round starts with the next command, so that none always comes first.
    const first = round % contenders.length;
    for (const contender of [...contenders.slice(first), ...contenders.slice(0, first)]) {
      throwIfAborted(options.signal, 'the benchmark');
      const run = await (round === 0 ? runMarked : runOnce)(contender, ignoreFailure);
      if (round >= warmup) contender.runs.push(run);
      onProgress?.(++done, (warmup + runs) * contenders.length);
    }
  }
  return contenders.map((contender, index) => {
    const { name, warnings } = contender;
    const isRepeat = contenders.findIndex((other) => other.name === name) < index;
    return resultOf(isRepeat ? `${name} #${index + 1}` : name, contender, [...misnamed, ...warnings]);
  });
}
