import { PerfError } from '../base/errors';
import { ownV8Support, whatV8Lacks } from '../javascript/v8-support';
import { requireCapstone } from '../native/capstone';
import { libdwArea } from '../native/libdw';
import { libpfm } from '../native/pfm';
import { requireZstd } from '../native/zstd';
import type { EventAttr } from '../system/attr';
import { onlineCpus } from '../system/cpus';
import {
  descriptorLimit,
  type Diagnosis,
  diagnoseOpen,
  hasHardwarePmu,
  lockedMemoryLimit,
  noPmu,
} from '../system/diagnosis';
import { readKernelNumber, sysfsPath } from '../system/files';
import { resourceLimit } from '../system/limits';
import { MINIMAL_EVENT, mayLockAnyMemory, tryOpenEvent } from '../system/permissions';
import { threadsOf } from '../system/threads';
import { hasSeveralKindsOfCore } from '../system/topology';
import { openTracefs } from '../system/tracefs';

export type Capability =
  | { available: true }
  | {
      available: false;
      /** The code of the error that using it gives. */
      code: string;
      reason: string;
      /** The smallest change that would make it available. */
      hint?: string;
    };

export interface Capabilities {
  /** Counting and sampling your own programs, in user space. All the others but the libraries depend on it. */
  perfEvents: Capability;
  /** Including the time that they spend in the kernel. */
  kernel: Capability;
  /** Measuring whole CPUs. */
  systemWide: Capability;
  /** Cycles, instructions and the like. */
  hardwareEvents: Capability;
  /** Reading a thread's hardware counters with no system call. */
  userSpaceReads: Capability;
  /** Counting a process's threads without its child processes. */
  processScope: Capability;
  /** Kernel events such as `sched:sched_switch`. */
  tracepoints: Capability;
  /** Enough descriptors for the default events on every thread of this process, or on every CPU. */
  descriptors: Capability;
  /** Locked memory for sample buffers beyond the kernel's small allowance. */
  largeBuffers: Capability;
  /** Naming native code and unwinding stacks. */
  libdw: Capability;
  /** Compressed recordings. */
  libzstd: Capability;
  /** Vendors' event names where no table has them, and `--pfm-events`. */
  libpfm4: Capability;
  /** The instructions of native code, in annotations. */
  capstone: Capability;
  /** Names, inlined functions and lines of JavaScript in this Node. An unknown version must pass a self-test. */
  javascriptNames: Capability;
}

/** The default set has up to this many. */
const DEFAULT_EVENT_COUNT = 10;
const CPU_CLOCK = 0n;

function check(probe: () => Diagnosis | undefined): Capability {
  let problem: Diagnosis | undefined;
  try {
    problem = probe();
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    problem = { code: error.code, cause: error.message, hint: error.hint };
  }
  if (!problem) return { available: true };
  const { code, cause: reason, hint } = problem;
  return hint === undefined ? { available: false, code, reason } : { available: false, code, reason, hint };
}

function tryToOpen(changes: Partial<EventAttr>, pid = 0, cpu = -1): Diagnosis | undefined {
  const attr = { ...MINIMAL_EVENT, ...changes };
  const errno = tryOpenEvent(attr, pid, cpu);
  return errno === 0 ? undefined : diagnoseOpen(errno, { attr, pid, cpu });
}

function userSpaceReads(): Diagnosis | undefined {
  if (!hasHardwarePmu()) return noPmu();
  if (hasSeveralKindsOfCore()) {
    return { code: 'ERR_NOT_SUPPORTED', cause: 'a thread could fault on moving to another kind of core in mid-read' };
  }
  const turnedOff = (hint: string): Diagnosis => ({
    code: 'ERR_NOT_SUPPORTED',
    cause: 'the kernel does not allow them',
    hint,
  });
  if (process.arch === 'arm64') {
    if (readKernelNumber('/proc/sys/kernel/perf_user_access') === 1) return undefined;
    return turnedOff('Run `sudo sysctl kernel.perf_user_access=1`, on Linux 5.17 or later.');
  }
  const switches = ['cpu', 'cpu_core'].map((pmu) => sysfsPath(`bus/event_source/devices/${pmu}/rdpmc`));
  const off = switches.find((path) => readKernelNumber(path) === 0);
  return off === undefined ? undefined : turnedOff(`Write 1 to ${off}.`);
}

function processScope(): Diagnosis | undefined {
  if (!tryToOpen({ inherit: true, inheritThread: true })) return undefined;
  return {
    code: 'ERR_NOT_SUPPORTED',
    cause: 'this kernel counts child processes too',
    hint: 'Use Linux 5.13 or later.',
  };
}

function descriptors(): Diagnosis | undefined {
  const needed = DEFAULT_EVENT_COUNT * Math.max(threadsOf('self').length, onlineCpus().length);
  return (resourceLimit('open files')?.soft ?? Infinity) < needed ? descriptorLimit(needed) : undefined;
}

function largeBuffers(): Diagnosis | undefined {
  const ONE_MEBIBYTE = 1 << 20;
  const isEnough = mayLockAnyMemory() || (resourceLimit('locked memory')?.soft ?? Infinity) >= ONE_MEBIBYTE;
  return isEnough ? undefined : lockedMemoryLimit();
}

function javascriptNames(): Diagnosis | undefined {
  const support = ownV8Support();
  const cause = support ? whatV8Lacks(support) : 'the V8 of this program cannot be looked at';
  return cause
    ? { code: 'ERR_NOT_SUPPORTED', cause, hint: 'Use Node 20, 22, 24 or 26, or a newer perf-node.' }
    : undefined;
}

/** Checks a capability whose loader throws or returns a PerfError if it is missing. */
function succeeds(load: () => unknown): Capability {
  return check(() => {
    const result = load();
    if (result instanceof PerfError) throw result;
    return undefined;
  });
}

/**
 * Finds out what works on this machine for this user, by trying each thing. It never throws, even on another platform.
 *
 * @example
 * const { hardwareEvents } = capabilities();
 * if (!hardwareEvents.available) console.log(hardwareEvents.reason, hardwareEvents.hint);
 */
export function capabilities(): Capabilities {
  const perfEvents = check(() => tryToOpen({}));
  const given = (probe: () => Diagnosis | undefined): Capability => (perfEvents.available ? check(probe) : perfEvents);
  return {
    perfEvents,
    kernel: check(() => tryToOpen({ excludeKernel: false })),
    systemWide: check(() => tryToOpen({ config: CPU_CLOCK }, -1, process.platform === 'linux' ? onlineCpus()[0] : 0)),
    hardwareEvents: given(() => (hasHardwarePmu() ? undefined : noPmu())),
    userSpaceReads: given(userSpaceReads),
    processScope: given(processScope),
    tracepoints: perfEvents.available ? succeeds(openTracefs) : perfEvents,
    descriptors: given(descriptors),
    largeBuffers: given(largeBuffers),
    libdw: succeeds(() => libdwArea('libdw')),
    libzstd: succeeds(requireZstd),
    libpfm4: succeeds(() => libpfm.find()),
    capstone: succeeds(requireCapstone),
    javascriptNames: check(javascriptNames),
  };
}
