// Explains why the kernel does not let us read the memory of a process, or stop it. Sampling needs fewer rights.
import { statSync } from 'node:fs';
import { readKernelNumber } from './files';
import { statusField } from './permissions';

const CAP_SYS_PTRACE = 1n << 19n;
const SECCOMP_FILTER = '2';
const GET_CAPABILITY = 'Run as root or with CAP_SYS_PTRACE (in Docker, --cap-add SYS_PTRACE)';

const capabilitiesOf = (set: string, id: number | 'self'): bigint => BigInt(`0x${statusField(set, id) ?? 0}`);

/** True unless the task's real, effective and saved user and group ids all equal ours. */
function isAnotherUsers(id: number): boolean {
  const differ = (field: string, own: number | undefined): boolean =>
    (statusField(field, id) ?? '')
      .split('\t')
      .slice(0, 3)
      .some((each) => Number(each) !== own);
  return differ('Uid', process.getuid?.()) || differ('Gid', process.getgid?.());
}

/** Repeats the kernel's checks in their order: ptrace_may_access, then the capabilities, then Yama. */
export function ptraceDenial(id: number): [cause: string, hint?: string] {
  const scope = readKernelNumber('/proc/sys/kernel/yama/ptrace_scope') ?? 0;
  if (scope >= 3) return ['kernel.yama.ptrace_scope is 3, which forbids it until the next boot'];
  if (capabilitiesOf('CapEff', 'self') & CAP_SYS_PTRACE) {
    return statusField('Seccomp') === SECCOMP_FILTER
      ? ['a seccomp filter forbids it', 'Allow ptrace and process_vm_readv in its profile.']
      : ['a security module or a user namespace forbids it'];
  }
  if (isAnotherUsers(id)) {
    const asThatUser = scope === 0 ? ', or as that user' : '';
    return ['it belongs to another user, and we lack CAP_SYS_PTRACE', `${GET_CAPABILITY}${asThatUser}.`];
  }
  // The kernel makes root the owner of a non-dumpable process's files in /proc.
  const isDumpable = statSync(`/proc/${id}/stat`, { throwIfNoEntry: false })?.uid === process.getuid?.();
  if (!isDumpable || capabilitiesOf('CapPrm', id) & ~capabilitiesOf('CapEff', 'self')) {
    return ['it has changed its user or has more privileges, and we lack CAP_SYS_PTRACE', `${GET_CAPABILITY}.`];
  }
  if (scope > 0) {
    const asParent = scope === 1 ? ', start the program under perf-node' : '';
    return [`kernel.yama.ptrace_scope is ${scope}`, `${GET_CAPABILITY}${asParent}, or set that sysctl to 0.`];
  }
  return ['ptrace is not permitted', `${GET_CAPABILITY}.`];
}
