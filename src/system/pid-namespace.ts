import { statSync } from 'node:fs';
import { attempt } from './failed-opens';

/** The kernel's PROC_PID_INIT_INO. */
const FIRST_NAMESPACE = 0xeffffffc;

export interface PidNamespace {
  dev: number;
  ino: number;
}

export function pidNamespaceOf(id: number | 'self'): PidNamespace | undefined {
  return attempt(() => statSync(`/proc/${id}/ns/pid`));
}

/** Our pid namespace, unless it is the host's. In a nested one, our pids differ from those that ftrace and BPF see. */
export function nestedPidNamespace(): PidNamespace | undefined {
  const own = pidNamespaceOf('self');
  return own?.ino === FIRST_NAMESPACE ? undefined : own;
}
