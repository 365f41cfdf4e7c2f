import { accessSync, constants, existsSync, readFileSync } from 'node:fs';
import { errorCode, ioError, PerfError } from '../base/errors';
import { listKernelFolder, readKernelFile } from './files';
import { listMounts } from './mounts';

const USUAL_MOUNT = '/sys/kernel/tracing';

/** Names come from users and from recordings, and must stay inside the events folder. */
const isEntryName = (name: string): boolean => /^\w[\w.-]{0,254}$/.test(name);

function denied(what: string, root: string, cause: unknown): PerfError {
  return new PerfError('ERR_TRACEFS_DENIED', `this user may not read ${what}`, {
    hint: `Run as root, or open tracefs to your group: sudo mount -o remount,gid=$(id -g),mode=750 ${root}`,
    errno: Math.abs((cause as NodeJS.ErrnoException).errno ?? 0),
    cause,
  });
}

const isDenial = (error: unknown): boolean => errorCode(error) === 'EACCES' || errorCode(error) === 'EPERM';

/** A mounted tracefs. The lists are sorted. */
export class Tracefs {
  constructor(readonly root: string) {}

  systems(): string[] {
    return listKernelFolder(`${this.root}/events`).filter((name) => existsSync(`${this.root}/events/${name}/`));
  }

  /** The events of a system that can be opened. Some of ftrace's own events have no id, and are left out. */
  events(system: string): string[] {
    if (!isEntryName(system)) return [];
    const folder = `${this.root}/events/${system}`;
    return listKernelFolder(folder).filter((name) => existsSync(`${folder}/${name}/id`));
  }

  /** The `config` that opens a tracepoint, or undefined where there is none of that name. */
  id(system: string, event: string): number | undefined {
    const text = this.eventFile(system, event, 'id');
    return text && /^\d{1,10}\s*$/.test(text) ? Number(text) : undefined;
  }

  /** The description of a tracepoint's fields, exactly as the kernel gives it. */
  format(system: string, event: string): string | undefined {
    return this.eventFile(system, event, 'format');
  }

  /** The uprobes that have been defined, as `system:event`. Empty if we cannot read uprobe_events. */
  uprobes(): Set<string> {
    const definitions = readKernelFile(`${this.root}/uprobe_events`)?.match(/(?<=^[pr]:)\S+/gm);
    return new Set(definitions?.map((name) => name.replace('/', ':')));
  }

  /** The untrimmed text of a file such as `events/header_page`, or undefined where it is absent. */
  read(relative: string): string | undefined {
    const path = `${this.root}/${relative}`;
    try {
      return readFileSync(path, 'utf8');
    } catch (error) {
      if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return undefined;
      throw isDenial(error) ? denied(path, this.root, error) : ioError(`read ${path}`, error);
    }
  }

  private eventFile(system: string, event: string, file: string): string | undefined {
    return isEntryName(system) && isEntryName(event) ? this.read(`events/${system}/${event}/${file}`) : undefined;
  }
}

function* candidateRoots(): Generator<string> {
  yield USUAL_MOUNT;
  const mounts = listMounts();
  for (const { path, type } of mounts) if (type === 'tracefs') yield path;
  for (const { path, type } of mounts) if (type === 'debugfs') yield `${path}/tracing`;
}

function absent(): PerfError {
  const filesystems = readKernelFile('/proc/filesystems');
  if (filesystems !== undefined && !/\btracefs\b/.test(filesystems)) {
    return new PerfError('ERR_TRACEFS_UNSUPPORTED', 'this kernel has no tracefs, so it has no tracepoints', {
      hint: 'Use a kernel built with CONFIG_EVENT_TRACING.',
    });
  }
  return new PerfError('ERR_TRACEFS_NOT_MOUNTED', 'tracefs, which names the tracepoints, is not mounted', {
    hint: `Run \`sudo mount -t tracefs nodev ${USUAL_MOUNT}\`; in a container, bind that folder from the host.`,
  });
}

/** Finds tracefs, or says why it cannot be used. Mounts nothing. As in perf, TRACEFS_PATH names another tree. */
export function findTracefs(): Tracefs | PerfError {
  const chosen = process.env.TRACEFS_PATH;
  let refusal: PerfError | undefined;
  for (const root of chosen ? [chosen] : candidateRoots()) {
    try {
      accessSync(`${root}/events`, constants.R_OK | constants.X_OK);
      return new Tracefs(root);
    } catch (error) {
      if (isDenial(error)) refusal ??= denied(`${root}/events`, root, error);
    }
  }
  if (refusal || !chosen) return refusal ?? absent();
  return new PerfError('ERR_TRACEFS_NOT_MOUNTED', `TRACEFS_PATH is ${chosen}, which has no events folder`, {
    hint: 'Unset it, or point it at a tracefs mount.',
  });
}

/** Like findTracefs, but throws the diagnosis. */
export function openTracefs(): Tracefs {
  const found = findTracefs();
  if (found instanceof PerfError) throw found;
  return found;
}
