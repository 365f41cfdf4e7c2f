// A uprobe that is defined in tracefs for as long as a set of descriptors is open.
import { closeSync, constants, openSync, writeSync } from 'node:fs';
import { describeErrno, ioError, PerfError } from '../base/errors';
import type { Descriptors } from '../native/descriptors';
import { uprobeArea } from '../native/uprobe';
import { findTracefs, Tracefs } from './tracefs';

export const TEMPORARY_UPROBES = 'perf_node_tmp';
/** Older definitions may be removed. A live one is in use within milliseconds, which blocks its removal. */
const ABANDONED_AFTER_SECONDS = 60;

const nowInSeconds = (): number => Math.floor(Date.now() / 1000);

/** Never with O_TRUNC, which would remove everybody's probes. */
const openControl = ({ root }: Tracefs): number =>
  openSync(`${root}/uprobe_events`, constants.O_WRONLY | constants.O_APPEND);

function mountedTracefs(): { tracefs: Tracefs; control: number } | undefined {
  const tracefs = findTracefs();
  try {
    return tracefs instanceof PerfError ? undefined : { tracefs, control: openControl(tracefs) };
  } catch {
    // Containers often mount tracefs read-only.
    return undefined;
  }
}

function withTracefs<Result>(use: (tracefs: Tracefs, control: number) => Result): Result {
  const open: number[] = [];
  try {
    let found = mountedTracefs();
    if (!found) {
      const root = uprobeArea().openPrivateTracefs();
      if (root < 0) throw noTracefs(-root);
      open.push(root);
      const tracefs = new Tracefs(`/proc/self/fd/${root}`);
      found = { tracefs, control: openControl(tracefs) };
    }
    open.push(found.control);
    return use(found.tracefs, found.control);
  } catch (error) {
    throw ioError('define a uprobe in tracefs', error);
  } finally {
    for (const fd of open) closeSync(fd);
  }
}

function noTracefs(errno: number): PerfError {
  const message = `a uprobe that follows new threads needs tracefs, which cannot be opened: ${describeErrno(errno)}`;
  const hint = 'Run `sudo mount -t tracefs nodev /sys/kernel/tracing`, or use -a or --no-inherit.';
  return new PerfError('ERR_TRACEFS_NOT_MOUNTED', message, { errno, hint });
}

const removalOf = (name: string): string => `-:${TEMPORARY_UPROBES}/${name}`;

/** Removes the probes of a process that was killed together with its watcher, as when a container stops. */
function removeAbandoned(tracefs: Tracefs, control: number): void {
  for (const name of tracefs.events(TEMPORARY_UPROBES)) {
    const definedAt = Number(/^at(\d+)_/.exec(name)?.[1]);
    try {
      if (nowInSeconds() - definedAt > ABANDONED_AFTER_SECONDS) writeSync(control, removalOf(name));
    } catch {
      // The probe is still in use, so it stays.
    }
  }
}

/** Defines a probe at `offset` in the open file `fd`, and gives the id of its tracepoint. */
export function defineTemporaryUprobe(owner: Descriptors, fd: number, offset: number, returns: boolean): number {
  return withTracefs((tracefs, control) => {
    removeAbandoned(tracefs, control);
    // The name uses a UUID, because pids are not unique across containers.
    const name = `at${nowInSeconds()}_${crypto.randomUUID().replaceAll('-', '')}`;
    const errno = -owner.removeProbeOnClose(control, removalOf(name));
    if (errno > 0) throw new PerfError('ERR_IO', `cannot define a uprobe: ${describeErrno(errno)}`, { errno });
    writeSync(
      control,
      `${returns ? 'r' : 'p'}:${TEMPORARY_UPROBES}/${name} /proc/self/fd/${fd}:0x${offset.toString(16)}`,
    );
    const id = tracefs.id(TEMPORARY_UPROBES, name);
    if (id === undefined)
      throw new PerfError('ERR_IO', `${tracefs.root} does not show the uprobe that was just defined`);
    return id;
  });
}
