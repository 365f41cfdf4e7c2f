// Explains why perf_event_open failed, and the smallest fix. Errors, `reason` texts and `doctor` all use these texts.
import { describeErrno, PerfError, withHint } from '../base/errors';
import { type EventAttr, EventType, SampleType } from './attr';
import { Errno } from './errno';
import { readKernelNumber, sysfsPath } from './files';
import { resourceLimit } from './limits';
import {
  MINIMAL_EVENT,
  isBlockedBySeccomp,
  isPrivileged,
  kernelKnows,
  paranoidLevel,
  tryOpenEvent,
  tryOpenWithOrWithoutGuests,
  statusField,
} from './permissions';

export interface Diagnosis {
  code: string;
  /** A clause with no capital and no full stop. */
  cause: string;
  /** A sentence. */
  hint?: string;
}

export interface OpenAttempt {
  attr: EventAttr;
  /** 0 for the calling thread, -1 for every task on `cpu`. */
  pid: number;
  cpu: number;
  /** Whether the event was being opened as a member of a group. */
  inGroup?: boolean;
  /** How many descriptors the whole job takes. */
  descriptorsNeeded?: number;
}

export const GROUP_TOO_LARGE: Diagnosis = {
  code: 'ERR_GROUP_TOO_LARGE',
  cause: 'its group does not fit on one PMU',
  hint: 'Split the group, or make it weak with {...}:W.',
};

export function diagnoseOpen(errno: number, attempt: OpenAttempt): Diagnosis {
  switch (errno) {
    case Errno.EPERM:
    case Errno.EACCES:
      return isBlockedBySeccomp() ? seccomp(errno) : diagnosePermission(errno, attempt);
    case Errno.ENOSYS:
      if (isBlockedBySeccomp()) return seccomp(errno);
      if (tryOpenEvent(MINIMAL_EVENT) === 0) return diagnoseUnsupported(errno, attempt);
      return {
        code: 'ERR_NO_PERF_EVENTS',
        cause: 'this kernel has no perf_event_open',
        hint: 'Use a kernel built with CONFIG_PERF_EVENTS; sandboxes such as gVisor have none.',
      };
    case Errno.EMFILE:
      return descriptorLimit(attempt.descriptorsNeeded);
    case Errno.ENFILE:
      return { code: 'ERR_DESCRIPTOR_LIMIT', cause: 'the system has no descriptor left', hint: 'Raise fs.file-max.' };
    case Errno.ESRCH:
      return { code: 'ERR_NO_SUCH_PROCESS', cause: `there is no running process or thread ${attempt.pid}` };
    case Errno.EBUSY:
      return { code: 'ERR_PMU_BUSY', cause: 'another program has the PMU to itself', hint: 'Stop the other profiler.' };
    default:
      return diagnoseUnsupported(errno, attempt);
  }
}

/** Why the uprobe PMU refused an event on the calling thread. */
export function diagnoseUprobe(errno: number): Diagnosis {
  if (errno !== Errno.EACCES || isBlockedBySeccomp())
    return diagnoseOpen(errno, { attr: MINIMAL_EVENT, pid: 0, cpu: -1 });
  return {
    code: 'ERR_PERMISSION',
    cause: 'a uprobe changes running code, so the kernel asks for CAP_SYS_ADMIN whatever perf_event_paranoid says',
    hint: 'Run as root; in a container, add that capability.',
  };
}

/** "cannot ACTION: cause", with its hint. */
export function diagnosedError(action: string, { code, cause, hint }: Diagnosis, errno?: number): PerfError {
  return new PerfError(code, `cannot ${action}: ${cause}`, { hint, errno });
}

/** The cause and the hint as one text. */
export function explain({ cause, hint }: Diagnosis): string {
  return withHint({ message: cause, hint });
}

/** The diagnosis for `what`, which ordinary users may do only if perf_event_paranoid is at most `needed`. */
export function paranoid(what: string, needed: number): Diagnosis {
  const level = paranoidLevel() ?? 2;
  // Levels above 2 are distributions' additions, and some of them make an exception for CAP_SYS_ADMIN alone.
  const privilege = level > 2 ? 'run as root' : 'grant CAP_PERFMON';
  return {
    code: 'ERR_PARANOID',
    cause: `kernel.perf_event_paranoid is ${level}, which forbids ${what}`,
    hint: `Run \`sudo sysctl kernel.perf_event_paranoid=${needed}\`, or ${privilege}.`,
  };
}

function seccomp(errno: number): Diagnosis {
  return {
    code: 'ERR_SECCOMP',
    cause: `a seccomp filter answers perf_event_open with "${describeErrno(errno)}"`,
    hint: 'Allow that call: `--cap-add PERFMON` in Docker, `SystemCallFilter=perf_event_open` in systemd.',
  };
}

function diagnosePermission(errno: number, { attr, pid }: OpenAttempt): Diagnosis {
  if (!isPrivileged()) {
    const level = paranoidLevel() ?? 2;
    const wantsRawData = attr.type === EventType.tracepoint && (Number(attr.sampleType ?? 0) & SampleType.raw) !== 0;
    if (level > -1 && wantsRawData && errno === Errno.EPERM) return paranoid("recording this tracepoint's data", -1);
    if (level > 0 && pid === -1) return paranoid('measuring whole CPUs', 0);
    if (level > 2 && tryOpenEvent(MINIMAL_EVENT) !== 0) {
      return paranoid('all perf events to ordinary users', attr.excludeKernel ? 2 : 1);
    }
    if (pid > 0 && tryOpenEvent(MINIMAL_EVENT, pid) !== 0 && tryOpenEvent(MINIMAL_EVENT) === 0) return foreignTask(pid);
    if (level > 1 && !attr.excludeKernel) return paranoid('measuring the kernel', 1);
    if (tryOpenEvent(MINIMAL_EVENT) === 0) {
      return {
        code: 'ERR_PERMISSION',
        cause: 'the kernel keeps this event for privileged users',
        hint: 'Run as root.',
      };
    }
  }
  return {
    code: 'ERR_PERMISSION',
    cause: `the kernel answers "${describeErrno(errno)}", though perf_event_paranoid allows it`,
    hint: 'Look for a denial by SELinux, AppArmor or kernel lockdown in `dmesg`.',
  };
}

function foreignTask(pid: number): Diagnosis {
  const owner = statusField('Uid', pid)?.split('\t')[0];
  const isOurs = owner === String(process.getuid?.());
  return {
    code: 'ERR_PERMISSION',
    cause: isOurs ? `process ${pid} has privileges that we lack` : `process ${pid} belongs to user ${owner ?? '?'}`,
    hint: isOurs ? 'Grant CAP_PERFMON, or run as root.' : 'Run as that user, or grant CAP_PERFMON.',
  };
}

export function descriptorLimit(needed: number | undefined): Diagnosis {
  // Reading the limit needs a free descriptor, so callers must close their events first.
  const limit = resourceLimit('open files')?.soft;
  const enough = 2 ** Math.ceil(Math.log2((limit ?? 1024) + (needed ?? 1)));
  const demand = needed === undefined ? '' : `, and this takes ${needed} (one per event and thread or CPU)`;
  return {
    code: 'ERR_DESCRIPTOR_LIMIT',
    cause: `the limit on open files is ${limit ?? 'reached'}${demand}`,
    hint: `Raise it with \`ulimit -n ${enough}\`, or ask for fewer events.`,
  };
}

/** Sample buffers are locked memory: a fixed allowance for each user and CPU, and then `ulimit -l`. */
export function lockedMemoryLimit(): Diagnosis {
  const allowance = readKernelNumber('/proc/sys/kernel/perf_event_mlock_kb') ?? '?';
  const limit = (resourceLimit('locked memory')?.soft ?? 0) / 1024;
  return {
    code: 'ERR_LOCKED_MEMORY',
    cause: `sample buffers may take ${allowance} KiB a CPU (kernel.perf_event_mlock_kb) and ${limit} KiB more (ulimit -l)`,
    hint: 'Raise either, or grant CAP_IPC_LOCK.',
  };
}

/** The features used by this attr that the oldest kernels supported by Node do not have. */
function newerFeatures({ config3, buildId, cgroup, sampleType = 0n }: EventAttr) {
  const pageSizes = sampleType & BigInt(SampleType.dataPageSize | SampleType.codePageSize);
  return [
    { name: 'config3', since: '6.3', fields: { config3 } },
    { name: 'build ids in mappings', since: '5.12', fields: { buildId } },
    { name: 'page sizes in samples', since: '5.11', fields: { sampleType: pageSizes } },
    {
      name: 'cgroups in samples',
      since: '5.7',
      fields: { cgroup, sampleType: sampleType & BigInt(SampleType.cgroup) },
    },
  ].filter(({ fields }) => Object.values(fields).some(Boolean));
}

function diagnoseUnsupported(errno: number, { attr, pid, cpu, inGroup }: OpenAttempt): Diagnosis {
  const unsupported = (cause: string, hint?: string): Diagnosis => ({ code: 'ERR_NOT_SUPPORTED', cause, hint });
  const isHardware = attr.type === EventType.hardware || attr.type === EventType.cache || attr.type === EventType.raw;
  const opensWith = (changes: Partial<EventAttr>): boolean =>
    tryOpenWithOrWithoutGuests({ ...attr, ...changes }, pid, cpu) === 0;

  const unknown = newerFeatures(attr).find(({ fields }) => !kernelKnows(fields));
  if (unknown)
    return unsupported(
      `this kernel does not offer ${unknown.name}`,
      `Do without, or use Linux ${unknown.since} or later.`,
    );
  if (isHardware && !hasHardwarePmu()) return noPmu();
  if (attr.type === EventType.breakpoint && errno === Errno.ENOSPC) {
    return unsupported('every breakpoint register is taken', 'Watch fewer addresses at once.');
  }
  if (errno === Errno.ENODATA) {
    return unsupported(
      'this processor samples the source of a load only beside an auxiliary event',
      "Write -e '{mem-loads-aux,mem-loads}:P'.",
    );
  }
  if (inGroup && opensWith({})) return GROUP_TOO_LARGE;
  if (errno === Errno.EOVERFLOW) {
    const deepest = readKernelNumber('/proc/sys/kernel/perf_event_max_stack') ?? '?';
    return unsupported(`the kernel allows call chains of ${deepest} frames`, 'Raise kernel.perf_event_max_stack.');
  }
  if (attr.preciseIp && opensWith({ preciseIp: 0 })) {
    if (!attr.samplePeriod) return unsupported('only sampling can be precise', 'Drop the p modifiers.');
    const hasIbs = readKernelNumber(sysfsPath('bus/event_source/devices/ibs_op/type')) !== undefined;
    if (hasIbs && errno === Errno.EINVAL && (attr.excludeKernel || attr.excludeUser)) {
      return unsupported(
        'AMD samples precisely through IBS, which cannot tell user from kernel',
        'Drop the p modifiers; or drop u and k, as a user who may measure the kernel.',
      );
    }
    return unsupported('the PMU does not offer that precision', 'Use fewer p modifiers, or P for the best it has.');
  }
  if (attr.branchSampleType && opensWith({ branchSampleType: 0n, sampleType: 0n })) {
    return unsupported('this event cannot record branch stacks here', 'They need a hardware event and a CPU with LBR.');
  }
  if (attr.samplePeriod && opensWith({ samplePeriod: 0n, freq: false, sampleType: 0n })) {
    const fastest = readKernelNumber('/proc/sys/kernel/perf_event_max_sample_rate') ?? Infinity;
    return attr.freq && attr.samplePeriod > fastest
      ? unsupported(`the kernel allows ${fastest} samples a second`, 'Raise kernel.perf_event_max_sample_rate.')
      : unsupported('this event can be counted, but not sampled in this way', 'Sample on cpu-clock instead.');
  }
  const everyLevel = { excludeKernel: false, excludeUser: false, excludeHv: false, excludeIdle: false };
  if ((attr.excludeKernel || attr.excludeUser) && opensWith(everyLevel)) {
    return unsupported('its PMU cannot tell user from kernel', 'Drop the u, k and h modifiers.');
  }
  if (errno === Errno.ENODEV && cpu >= 0 && tryOpenEvent(MINIMAL_EVENT, pid, cpu) === Errno.ENODEV) {
    return unsupported(`CPU ${cpu} is offline`);
  }
  return unsupported(
    errno === Errno.ENOENT ? 'this machine does not have the event' : `the kernel refuses it: ${describeErrno(errno)}`,
    'See `perf-node list` for the events here.',
  );
}

let foundPmu: boolean | undefined;

/** Whether cycles or instructions can be counted. */
export function hasHardwarePmu(): boolean {
  if (foundPmu !== undefined) return foundPmu;
  const errnos = [0n, 1n].map((config) =>
    tryOpenWithOrWithoutGuests({ ...MINIMAL_EVENT, type: EventType.hardware, config }),
  );
  const found = errnos.includes(0);
  // Cache only a definite answer. Other failures, such as a lack of descriptors, may be temporary.
  if (found || errnos.every((errno) => errno === Errno.ENOENT)) foundPmu = found;
  return found;
}

export function noPmu(): Diagnosis {
  return {
    code: 'ERR_NO_PMU',
    cause: 'this machine exposes no hardware PMU',
    hint: 'In a virtual machine, turn on its virtual PMU; otherwise use software events such as task-clock.',
  };
}
