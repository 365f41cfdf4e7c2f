import { readlinkSync } from 'node:fs';
import { basename } from 'node:path';
import { invalidArgument, PerfError } from '../base/errors';
import { groupBy } from '../base/group-by';
import { Errno } from './errno';
import { listKernelFolder, readKernelFile } from './files';
import { shortageErrorOr } from './shortage';

export function ownThreadId(): number {
  return Number(basename(readlinkSync('/proc/thread-self')));
}

/** Checks an option that takes one process or thread id, or several, and drops repeats. */
export function idList(option: string, ids: number | readonly number[]): number[] {
  const list = [ids].flat();
  if (list.length === 0 || !list.every((id) => Number.isInteger(id) && id > 0 && id < 2 ** 31)) {
    throw invalidArgument(`${option} must be one or more positive whole numbers, not '${list.join(',')}'`);
  }
  return [...new Set(list)];
}

export function noSuchTask(kind: 'process' | 'thread', id: number): PerfError {
  return shortageErrorOr(
    `look for the ${kind} ${id}`,
    new PerfError('ERR_NO_SUCH_PROCESS', `there is no running ${kind} ${id}`, { errno: Errno.ESRCH }),
  );
}

export function allProcesses(): number[] {
  return listKernelFolder('/proc')
    .map(Number)
    .filter((pid) => pid > 0)
    .sort((a, b) => a - b);
}

/** The current threads of a process. Empty once it has exited. */
export function threadsOf(pid: number | 'self'): number[] {
  return listKernelFolder(`/proc/${pid}/task`)
    .map(Number)
    .sort((a, b) => a - b);
}

/** The fields of /proc/ID/stat that follow the name: state, parent, process group, session, terminal and so on. */
export function statFields(id: number | string): string[] | undefined {
  const line = readKernelFile(`/proc/${id}/stat`);
  return line?.slice(line.lastIndexOf(')') + 2).split(' ');
}

/** The children, grandchildren and so on of these processes. A parent comes before its children. */
export function descendantsOf(pids: readonly number[]): number[] {
  const children = groupBy(allProcesses(), (pid) => Number(statFields(pid)?.[1]));
  const family = new Set(pids);
  for (const pid of family) for (const child of children.get(pid) ?? []) family.add(child);
  return [...family].filter((pid) => !pids.includes(pid));
}

/** The CPU time of all the threads of a process, in hundredths of a second. */
export function cpuTicksOf(pid: number): number | undefined {
  const [user, system] = statFields(pid)?.slice(11) ?? [];
  return user === undefined ? undefined : Number(user) + Number(system);
}

/** A zombie does not count as running. */
export function isThreadRunning(tid: number): boolean {
  const state = statFields(tid)?.[0];
  return state !== undefined && state !== 'Z' && state !== 'X';
}

/** A process whose main thread has exited is still running while any other thread is. */
export function isProcessRunning(pid: number): boolean {
  return isThreadRunning(pid) || threadsOf(pid).some(isThreadRunning);
}

const POLL_MS = 25;

/** Calls `onGone` once all these processes and threads have ended. Returns a function that stops watching. */
export function watchUntilGone(pids: readonly number[], tids: readonly number[], onGone: () => void): () => void {
  const timer = setInterval(() => {
    if (pids.some(isProcessRunning) || tids.some(isThreadRunning)) return;
    clearInterval(timer);
    onGone();
  }, POLL_MS);
  return () => {
    clearInterval(timer);
  };
}
