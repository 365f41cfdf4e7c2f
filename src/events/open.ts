import type { Descriptors } from '../native/descriptors';
import { encodeAttr, type EventAttr, EventType } from '../system/attr';
import { onlineCpus } from '../system/cpus';
import { diagnoseOpen, type Diagnosis, type OpenAttempt } from '../system/diagnosis';
import { Errno } from '../system/errno';
import type { EventSpec } from './spec';
import { topdownRole } from './topdown';

/** Where an event counts. */
export interface Place {
  /** A thread; 0 for the calling one; -1 for everything on `cpu`. */
  pid: number;
  /** -1 for any. */
  cpu: number;
  /** An open cgroup folder, which narrows a CPU to that cgroup's tasks. */
  cgroupFd?: number;
}

/** What perf_event_open takes after the attr. */
export type OpenCall = [pid: number, cpu: number, groupFd: number, flags: number];

const FLAG_PID_CGROUP = 4;
const HIGHEST_PRECISION = 3;

const MISPLACED_SHARE: Diagnosis = {
  code: 'ERR_NOT_SUPPORTED',
  cause: 'a top-down share is only counted, and only in a group that slots leads',
  hint: "Count it as -e slots,topdown-retiring, or read it in samples as -e '{slots,cycles,topdown-retiring}:S'.",
};

const isDenied = (errno: number): boolean => errno === Errno.EACCES || errno === Errno.EPERM;

/** The errors by which a kernel says that it lacks an event, as opposed to refusing us or running out of something. */
export function meansUnsupported(errno: number): boolean {
  const { ENOENT, EINVAL, EOPNOTSUPP, ENXIO, ENODEV, ENOSPC, E2BIG } = Errno;
  return ([ENOENT, EINVAL, EOPNOTSUPP, ENXIO, ENODEV, ENOSPC, E2BIG] as number[]).includes(errno);
}

/** How many times a group is opened again after a failure that `mayBeGroupRace` accepts. */
export const MAX_GROUP_ATTEMPTS = 8;

/**
 * Whether a member's failure to join its leader may be a race that a retry fixes. When a thread starts another, the
 * kernel may swap their event contexts, which separates leader and member. A thread that exits between the two opens
 * gives ENODEV, and ESRCH on the retry.
 */
export function mayBeGroupRace(errno: number, { inherit }: EventAttr, { pid }: Place): boolean {
  return pid > 0 && (errno === Errno.ENODEV || (errno === Errno.EINVAL && inherit === true));
}

/**
 * Opens one event in any number of places. Until the first success, it relaxes one by one the settings that the user
 * did not insist on: counting the kernel, the highest precision, and `excludeGuest`. The attr is then fixed.
 */
export class EventOpener {
  /** The attr of the latest attempt. */
  attr: EventAttr;
  /** We may not measure the kernel, so it was left out; perf then adds `:u` to the name. */
  fellBackToUser = false;
  private settled?: Uint8Array;
  private isArmedGlobally = false;
  private hasSwitchedGuests = false;

  constructor(
    readonly spec: EventSpec,
    attr: EventAttr,
  ) {
    this.attr = spec.preciseMax ? { ...attr, preciseIp: HIGHEST_PRECISION } : attr;
  }

  /** The descriptor, or -errno. */
  open(descriptors: Descriptors, { pid, cpu, cgroupFd }: Place, groupFd = -1): number {
    for (;;) {
      const bytes = this.settled ?? encodeAttr(this.attr);
      const fd = this.call(
        descriptors,
        bytes,
        cgroupFd ?? pid,
        cpu,
        groupFd,
        cgroupFd === undefined ? 0 : FLAG_PID_CGROUP,
      );
      if (fd >= 0) this.settled = bytes;
      if (this.settled || !this.askForLess(-fd)) return fd;
    }
  }

  /** Why `open` gave this errno. On EMFILE, close the descriptors first, because the diagnosis needs a free one. */
  diagnose(errno: number, { pid, cpu }: Place, more: Omit<OpenAttempt, 'attr' | 'pid' | 'cpu'> = {}): Diagnosis {
    if (errno === Errno.EINVAL && topdownRole(this.spec) === 'share') return MISPLACED_SHARE;
    const diagnosis = diagnoseOpen(errno, { attr: this.attr, pid, cpu, ...more });
    // Some PMUs reject `excludeKernel`. The real obstacle is then the missing permission to count the kernel.
    const needsKernel = this.fellBackToUser && errno === Errno.EINVAL && diagnosis.code === 'ERR_NOT_SUPPORTED';
    if (!needsKernel || this.attr.samplePeriod) return diagnosis;
    return diagnoseOpen(Errno.EACCES, { attr: { ...this.attr, excludeKernel: false }, pid, cpu });
  }

  protected call(descriptors: Descriptors, bytes: Uint8Array, ...call: OpenCall): number {
    // A failure is ignored: a user without the permission still gets counts as good as perf's.
    if (this.spec.isDefinedUprobe && this.attr.inherit) this.armUprobeGlobally(descriptors, this.attr.config);
    return descriptors.open(bytes, ...call);
  }

  /**
   * Makes a uprobe fire in every process, by opening a disabled event for it on a CPU. Gives 0 or -errno.
   *
   * Otherwise it fires only in the processes that its events were opened for. Related tasks swap their inherited events
   * at a context switch, so when one exits, the kernel can remove the breakpoint from another.
   */
  protected armUprobeGlobally(descriptors: Descriptors, tracepoint: bigint): number {
    if (this.isArmedGlobally) return 0;
    const attr = encodeAttr({ type: EventType.tracepoint, config: tracepoint, disabled: true });
    const fd = descriptors.open(attr, -1, onlineCpus()[0] ?? 0, -1, 0);
    this.isArmedGlobally = fd >= 0;
    return Math.min(fd, 0);
  }

  private askForLess(errno: number): boolean {
    const { attr, spec } = this;
    if (isDenied(errno) && !attr.excludeKernel && !spec.explicitPrivilege) {
      this.attr = { ...attr, excludeKernel: true, excludeHv: true };
      this.fellBackToUser = true;
    } else if (meansUnsupported(errno) && spec.preciseMax && attr.preciseIp) {
      this.attr = { ...attr, preciseIp: attr.preciseIp - 1 };
    } else if (this.mayBeAboutGuests(errno)) {
      const preciseIp = spec.preciseMax ? HIGHEST_PRECISION : attr.preciseIp;
      this.attr = { ...attr, excludeGuest: !attr.excludeGuest, preciseIp };
      this.hasSwitchedGuests = true;
    } else {
      return false;
    }
    return true;
  }

  /** Whether flipping `excludeGuest` may help. Many PMUs reject that flag, and Apple's requires it. */
  private mayBeAboutGuests(errno: number): boolean {
    const { excludeGuest, excludeHost } = this.attr;
    if (this.hasSwitchedGuests) return false;
    return excludeGuest
      ? errno === Errno.EINVAL || errno === Errno.EOPNOTSUPP
      : errno === Errno.EOPNOTSUPP && !excludeHost;
  }
}
