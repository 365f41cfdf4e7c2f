import { readlinkSync } from 'node:fs';
import { readKernelFile } from './files';

export interface Limit {
  soft: number;
  hard: number;
}

/** A resource limit, as `ulimit` sets it. Unlimited is Infinity. */
export function resourceLimit(name: 'open files' | 'locked memory', pid: number | 'self' = 'self'): Limit | undefined {
  const table = readKernelFile(`/proc/${pid}/limits`) ?? '';
  const label = `Max ${name}`;
  const at = table.indexOf(label);
  if (at < 0) return undefined;
  const [soft = Infinity, hard = Infinity] = table
    .slice(at + label.length)
    .split(' ')
    .filter(Boolean)
    .slice(0, 2)
    .map((word) => (word === 'unlimited' ? Infinity : Number(word)));
  return { soft, hard };
}

/** The kernel's default, and all that select(2) can handle. */
const USUAL_DESCRIPTOR_LIMIT = 1024;

/**
 * The soft limit on open files before Node raised it to the hard one. Node keeps no record of it, so this is the
 * limit of the nearest ancestor that is not Node itself.
 */
export function descriptorLimitBeforeNode(): number {
  let pid = process.ppid;
  while (pid > 0 && runsNode(pid))
    pid = Number(/^PPid:\s*(\d+)/m.exec(readKernelFile(`/proc/${pid}/status`) ?? '')?.[1]);
  // Ignore systemd as pid 1: its own limit is far higher than the one that it gives its services.
  const inherited = pid > 0 && !(pid === 1 && readKernelFile('/proc/1/comm') === 'systemd');
  return (inherited ? resourceLimit('open files', pid)?.soft : undefined) ?? USUAL_DESCRIPTOR_LIMIT;
}

function runsNode(pid: number): boolean {
  try {
    const program = readlinkSync(`/proc/${pid}/exe`);
    return program === process.execPath || program.endsWith('/node');
  } catch {
    return false;
  }
}
