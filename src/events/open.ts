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

/** How often a group is opened anew because of `mayBeParted`. */
export const MAX_GROUP_ATTEMPTS = 8;

/**
 * Whether a member may have failed to join its leader by chance. When a thread starts another, the kernel may swap their
 * contexts, which parts the two. A thread that ends between them gives ENODEV, and ESRCH at the next attempt.
 */
export function mayBeParted(errno: number, { inherit }: EventAttr, { pid }: Place): boolean {
  return pid > 0 && (errno === Errno.ENODEV || (errno === Errno.EINVAL && inherit === true));
}

/**
 * Opens one event in any number of places. Until it first succeeds it gives up, step by step, what the user did not
 * insist on: the kernel's share, the highest precision, and its choice about guests. After that the attr stays as it is.
 */
export class EventOpener {
  /** As last tried. */
  attr: EventAttr;
  /** We may not measure the kernel, so it was left out; perf then adds `:u` to the name. */
  fellBackToUser = false;
  private settled?: Uint8Array;
  private isPlantedEverywhere = false;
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

  /** Why `open` gave this errno. On EMFILE, close the descriptors first: finding out takes one. */
  diagnose(errno: number, { pid, cpu }: Place, more: Omit<OpenAttempt, 'attr' | 'pid' | 'cpu'> = {}): Diagnosis {
    if (errno === Errno.EINVAL && topdownRole(this.spec) === 'share') return MISPLACED_SHARE;
    const diagnosis = diagnoseOpen(errno, { attr: this.attr, pid, cpu, ...more });
    // Some PMUs cannot leave the kernel out, so what stands in the way is still the permission to include it.
    const needsKernel = this.fellBackToUser && errno === Errno.EINVAL && diagnosis.code === 'ERR_NOT_SUPPORTED';
    if (!needsKernel || this.attr.samplePeriod) return diagnosis;
    return diagnoseOpen(Errno.EACCES, { attr: { ...this.attr, excludeKernel: false }, pid, cpu });
  }

  protected call(descriptors: Descriptors, bytes: Uint8Array, ...call: OpenCall): number {
    // A user who may not do this can still count, as well as perf would.
    if (this.spec.isDefinedUprobe && this.attr.inherit) this.plantEverywhere(descriptors, this.attr.config);
    return descriptors.open(bytes, ...call);
  }

  /**
   * A uprobe fires in the processes that its events were made for. But related tasks swap their inherited events at a
   * context switch, so the exit of one takes the breakpoint from another. While there is an event on a CPU, even one that
   * is off, the probe fires in every process. Gives 0 or -errno.
   */
  protected plantEverywhere(descriptors: Descriptors, tracepoint: bigint): number {
    if (this.isPlantedEverywhere) return 0;
    const attr = encodeAttr({ type: EventType.tracepoint, config: tracepoint, disabled: true });
    const fd = descriptors.open(attr, -1, onlineCpus()[0] ?? 0, -1, 0);
    this.isPlantedEverywhere = fd >= 0;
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

  /** Many PMUs cannot leave guests out, and Apple's cannot do otherwise. */
  private mayBeAboutGuests(errno: number): boolean {
    const { excludeGuest, excludeHost } = this.attr;
    if (this.hasSwitchedGuests) return false;
    return excludeGuest
      ? errno === Errno.EINVAL || errno === Errno.EOPNOTSUPP
      : errno === Errno.EOPNOTSUPP && !excludeHost;
  }
}
