import { readFile } from 'node:fs/promises';
import { checkWhole, LONGEST_MS } from '../base/checks';
import { invalidArgument, PerfError, throwIfAborted } from '../base/errors';
import { checkCall, optionWarnings } from '../base/option-types';
import { parseFilter } from '../probe/syntax/filter';
import { chooseCpus } from '../system/cpus';
import { readKernelFile } from '../system/files';
import { nestedPidNamespace } from '../system/pid-namespace';
import { idList, isProcessRunning, isThreadRunning, noSuchTask, threadsOf, watchUntilGone } from '../system/threads';
import { openTracefs } from '../system/tracefs';
import { Workload } from '../system/workload';
import { Instance, tracefsFailure } from './instance';
import type { FtraceFunctionsOptions, FtraceOptions, FtraceResult, Tracer } from './options';
import { chooseTracer, cpuMask, type Setting, settingsFor } from './settings';
import { readTracePipe } from './trace-pipe';

interface Target {
  pids: number[];
  tids: number[];
  cpus?: number[];
}

/** What only the command line asks for. */
export interface FtraceHooks {
  usualTracer?: Tracer;
  onWorkload?(workload: Workload): void;
}

function targetOf({ command, pid, tid, cpus }: FtraceOptions): Target {
  const given = [pid, tid, cpus].filter((each) => each !== undefined).length;
  if (given > 1) throw invalidArgument('trace processes, threads or CPUs, but only one of them');
  if (given === 0 && !command)
    throw invalidArgument('there is nothing to trace', 'Give a command, a pid, a tid or cpus.');
  if (cpus !== undefined) return { pids: [], tids: [], cpus: chooseCpus(cpus) };
  const [pids, tids] = [pid === undefined ? [] : idList('pid', pid), tid === undefined ? [] : idList('tid', tid)];
  for (const id of pids) if (!isProcessRunning(id)) throw noSuchTask('process', id);
  for (const id of tids) if (!isThreadRunning(id)) throw noSuchTask('thread', id);
  if (!nestedPidNamespace()) return { pids, tids };
  throw new PerfError(
    'ERR_NOT_SUPPORTED',
    "ftrace knows tasks by the host's ids, and this is a container with its own",
    {
      hint: 'Trace from the host, start the container with --pid=host, or trace whole CPUs.',
    },
  );
}

function targetSetting({ pids, tids, cpus }: Target, workload: Workload | undefined): Setting {
  if (cpus) return ['tracing_cpumask', cpuMask(cpus)];
  // An empty list would mean every task, so a process stays in it even if it has just ended.
  const ids =
    workload && pids.length + tids.length === 0 ? [workload.pid] : [...pids, ...pids.flatMap(threadsOf), ...tids];
  return ['set_ftrace_pid', ...[...new Set(ids)].map(String)];
}

/** Traces until something ends it. Gives whether the command ended by itself. */
async function traceUntilEnd(instance: Instance, options: FtraceOptions, target: Target, workload?: Workload) {
  const { onText, delayMs, timeoutMs, signal } = options;
  onText(`${readKernelFile(`${instance.folder}/trace`) ?? ''}\n`);
  const cleanUps: (() => void)[] = [];
  const after = (ms: number, act: () => void): void => {
    cleanUps.push(clearTimeout.bind(undefined, setTimeout(act, ms)));
  };
  let starting: Promise<void> | undefined;
  let isOver = false;
  const reading = readTracePipe(instance.folder, onText, () => isOver);
  try {
    return await new Promise<boolean>((end, fail) => {
      const stop = end.bind(undefined, false);
      reading.catch(fail);
      signal?.addEventListener('abort', stop);
      cleanUps.push(() => signal?.removeEventListener('abort', stop));
      if (signal?.aborted) stop();
      if (timeoutMs !== undefined) after((delayMs ?? 0) + timeoutMs, stop);
      if (delayMs) after(delayMs, () => void (starting = instance.turn(true).catch(fail)));
      else starting = instance.turn(true);
      Promise.resolve(starting)
        .then(async () => {
          await workload?.start();
          if (await workload?.exited) end(true);
        })
        .catch(fail);
      if (!workload && !target.cpus) cleanUps.push(watchUntilGone(target.pids, target.tids, stop));
    });
  } finally {
    for (const cleanUp of cleanUps) cleanUp();
    await starting?.catch(() => undefined);
    await instance.turn(false).finally(() => {
      isOver = true;
      return reading;
    });
  }
}

export async function runFtrace(options: FtraceOptions, hooks: FtraceHooks = {}): Promise<FtraceResult> {
  const warnings = optionWarnings('ftrace', options);
  if (typeof options.onText !== 'function') throw invalidArgument('ftrace needs onText, which gets the trace');
  checkWhole('delayMs', options.delayMs, 0, LONGEST_MS);
  checkWhole('timeoutMs', options.timeoutMs, 1, LONGEST_MS - (options.delayMs ?? 0));
  const tracer = chooseTracer(options, hooks.usualTracer ?? 'function_graph');
  const settings = settingsFor(options, tracer);
  const target = targetOf(options);
  throwIfAborted(options.signal, 'ftrace');
  const { root } = openTracefs();
  const { command, cwd, env, stdio } = options;
  const workload = command && (await Workload.hold({ command, cwd, env, stdio }));
  let instance: Instance | undefined;
  try {
    instance = await Instance.open(root, tracer, [...settings, targetSetting(target, workload)]);
    if (workload) hooks.onWorkload?.(workload);
    const hasExited = await traceUntilEnd(instance, options, target, workload);
    const { exitCode = null, signal = null } = (hasExited ? await workload?.exited : undefined) ?? {};
    const lostEvents = instance.lostEvents();
    if (lostEvents > 0) warnings.push(`${lostEvents} events were lost. Trace fewer functions, or enlarge the buffer.`);
    return { tracer, hadOwnInstance: instance.isOwn, lostEvents, exitCode, signal, warnings };
  } finally {
    await Promise.all([workload?.terminate(), instance?.close()]);
  }
}

/**
 * Traces calls of the kernel's functions, and leaves tracefs as it was. Needs root.
 *
 * @example
 * await ftrace({ command: ['ls'], graphFunctions: ['vfs_read'], onText: (text) => process.stdout.write(text) });
 */
export function ftrace(options: FtraceOptions): Promise<FtraceResult> {
  return runFtrace(options);
}

/**
 * Lists the kernel's functions that can be traced, a module's as `name [module]`. Needs root.
 *
 * @example
 * console.log(await ftraceFunctions({ filter: 'vfs_*' }));
 */
export async function ftraceFunctions(options: FtraceFunctionsOptions = {}): Promise<string[]> {
  const matches = parseFilter(checkCall('ftraceFunctions', options).filter ?? '*');
  const path = `${openTracefs().root}/available_filter_functions`;
  const text = await readFile(path, 'utf8').catch((error: unknown) => {
    throw tracefsFailure(`read ${path}`, error);
  });
  return text.split('\n').filter((line) => line !== '' && matches(line.replace(/ .*/, '')));
}
