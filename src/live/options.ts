import { invalidArgument } from '../base/errors';
import type { RecordOptions } from '../record/options';
import type { ResolveOptions } from '../samples/resolver';
import { checkStackOptions, type StackOptions } from '../samples/stack-builder';

/** With no target, the calling process is profiled. */
export interface LiveOptions
  extends
    Pick<
      RecordOptions,
      'pid' | 'tree' | 'tid' | 'cpus' | 'cgroups' | 'inherit' | 'mmapPages' | 'mapTimeoutMs' | 'config'
    >,
    Pick<RecordOptions, 'events' | 'frequency' | 'period' | 'callGraph' | 'privilege' | 'jsNames'>,
    Pick<
      ResolveOptions,
      'kallsyms' | 'vmlinux' | 'buildIdDirectory' | 'demangle' | 'demangleKernel' | 'sourceMaps' | 'mergeTiers'
    >,
    StackOptions {
  /** The time from one profile to the next, from 100 ms to an hour. Default: 2000. */
  intervalMs?: number;
  /** The share of the earlier samples that each profile keeps, from 0 to 0.99. Default: 0.875. */
  decay?: number;
  /** Note the CPU of each sample, which the keys cpu and socket need. Default: only with `cpus`. */
  sampleCpu?: boolean;
  /** Look up the source lines of native code, which the keys srcline and srcfile need. Default: false. */
  sourceLines?: boolean;
  /** Ends the profiler as `stop()` does. */
  signal?: AbortSignal;
}

export const DEFAULT_DECAY = 7 / 8;
const MOST_DECAY = 0.99;
const INTERVAL_MS = { least: 100, usual: 2000, most: 3_600_000 };

export function checkedDecay(decay = DEFAULT_DECAY): number {
  if (typeof decay === 'number' && decay >= 0 && decay <= MOST_DECAY) return decay;
  throw invalidArgument(`decay is a number from 0 to ${MOST_DECAY}, not ${decay}`);
}

export function checkedInterval(ms = INTERVAL_MS.usual): number {
  if (typeof ms === 'number' && ms >= INTERVAL_MS.least && ms <= INTERVAL_MS.most) return ms;
  throw invalidArgument(`the time between two profiles is from 0.1 s to an hour, not ${ms / 1000} s`);
}

export function recordOptionsOf(options: LiveOptions): RecordOptions {
  checkStackOptions(options);
  const { pid, tree, tid, cpus, cgroups, inherit, mmapPages, mapTimeoutMs, config, jsNames } = options;
  const { events, frequency, period, callGraph, privilege, sampleCpu } = options;
  const target = { pid, tree, tid, cpus, cgroups, inherit, mmapPages, mapTimeoutMs, config, jsNames };
  // Skip build ids: the samples are read at once on this machine, where an inode identifies a file just as well.
  return { ...target, events, frequency, period, callGraph, privilege, fields: { cpu: sampleCpu }, buildIds: 'skip' };
}
