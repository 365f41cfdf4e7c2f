import { descriptors } from '../native/descriptors';
import { encodeAttr, EventType, type EventAttr } from './attr';
import { Errno } from './errno';
import { readKernelFile, readKernelNumber } from './files';

const CAP_IPC_LOCK = 14n;
const CAP_SYS_ADMIN = 21n;
const CAP_PERFMON = 38n;
const SOFTWARE_TASK_CLOCK = 1n;
const FLAG_THAT_NO_KERNEL_KNOWS = 1 << 30;

/** The event that needs the least privilege and kernel support. If it cannot be opened, no event can. */
export const MINIMAL_EVENT: Readonly<EventAttr> = {
  type: EventType.software,
  config: SOFTWARE_TASK_CLOCK,
  disabled: true,
  excludeKernel: true,
  excludeHv: true,
};

/** Undefined on a kernel built without perf events. */
export function paranoidLevel(): number | undefined {
  return readKernelNumber('/proc/sys/kernel/perf_event_paranoid');
}

/** A line of /proc/PID/status. */
export function statusField(name: string, pid: number | 'self' = 'self'): string | undefined {
  const line = readKernelFile(`/proc/${pid}/status`)
    ?.split('\n')
    .find((candidate) => candidate.startsWith(`${name}:`));
  return line?.slice(name.length + 1).trim();
}

/** Capabilities held inside a user namespace do not count for perf events. */
function hasCapability(bit: bigint): boolean {
  const idMap = readKernelFile('/proc/self/uid_map');
  const isHost = idMap === undefined || idMap.split(/\s+/).join(' ') === '0 0 4294967295';
  return isHost && ((BigInt(`0x${statusField('CapEff') ?? '0'}`) >> bit) & 1n) === 1n;
}

/** Whether this process is exempt from perf_event_paranoid. */
export function isPrivileged(): boolean {
  return hasCapability(CAP_PERFMON) || hasCapability(CAP_SYS_ADMIN);
}

export function mayLockAnyMemory(): boolean {
  return hasCapability(CAP_IPC_LOCK) || paranoidLevel() === -1;
}

/** Opens and closes an event. Returns 0, or the errno. */
export function tryOpenEvent(attr: EventAttr, pid = 0, cpu = -1, flags = 0): number {
  const probe = descriptors.create();
  const result = probe.open(encodeAttr(attr), pid, cpu, -1, flags);
  probe.closeAll();
  return Math.max(0, -result);
}

/**
 * Like tryOpenEvent, but also tries with `excludeGuest` flipped: Apple's PMU requires it, and many others reject it. If
 * both fail, returns the errno of the first try.
 */
export function tryOpenWithOrWithoutGuests(attr: EventAttr, pid = 0, cpu = -1): number {
  const errno = tryOpenEvent(attr, pid, cpu);
  const mayHelp = errno === Errno.EINVAL || errno === Errno.EOPNOTSUPP;
  return mayHelp && tryOpenEvent({ ...attr, excludeGuest: !attr.excludeGuest }, pid, cpu) === 0 ? 0 : errno;
}

/** Whether the kernel knows these fields. It checks them before anything else, so no other failure can hide the answer. */
export function kernelKnows(fields: Partial<EventAttr>): boolean {
  const errno = tryOpenEvent({ ...MINIMAL_EVENT, ...fields });
  return errno !== Errno.EINVAL && errno !== Errno.E2BIG;
}

/**
 * Passes an unknown flag. The kernel rejects that with EINVAL before any permission check, so another answer must come
 * from a seccomp filter.
 */
export function isBlockedBySeccomp(): boolean {
  if (statusField('Seccomp') !== '2') return false;
  const errno = tryOpenEvent(MINIMAL_EVENT, 0, -1, FLAG_THAT_NO_KERNEL_KNOWS);
  return errno !== Errno.EINVAL && (errno !== Errno.ENOSYS || paranoidLevel() !== undefined);
}
