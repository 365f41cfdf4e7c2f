// Finds cgroups for perf events, on v1, v2 and mixed mounts.
import { closeSync, constants, openSync, readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, ioError, PerfError } from '../base/errors';
import { listMounts } from './mounts';

export interface OpenCgroup {
  fd: number;
  /** Safe to call once the events are open, because they hold their own reference to the cgroup. */
  close(): void;
}

/** A controller is in one hierarchy only, so a v1 mount of perf_event wins over v2. */
export function cgroupRoot(mounts = listMounts()): string {
  const mount =
    mounts.find(({ type, options }) => type === 'cgroup' && options.includes('perf_event')) ??
    mounts.find(({ type }) => type === 'cgroup2');
  if (mount) return mount.path;
  throw new PerfError('ERR_NO_CGROUP', 'no cgroup file system with the perf_event controller is mounted', {
    hint: 'Mount one: `mount -t cgroup2 none /sys/fs/cgroup`.',
  });
}

/** `name` is a path below the root of the hierarchy, as in /proc/PID/cgroup. */
export function openCgroup(name: string): OpenCgroup {
  const root = cgroupRoot();
  const path = join(root, join('/', name));
  try {
    const fd = openSync(path, constants.O_RDONLY | constants.O_DIRECTORY);
    return {
      fd,
      close() {
        closeSync(fd);
      },
    };
  } catch (error) {
    if (errorCode(error) !== 'ENOENT' && errorCode(error) !== 'ENOTDIR') throw ioError(`open ${path}`, error);
    throw new PerfError('ERR_NO_CGROUP', `there is no cgroup '${name}'`, {
      hint: `Name a folder below ${root}, as /proc/PID/cgroup does.`,
    });
  }
}

/** Every cgroup, from '/' down, with the id that samples carry. Any that is removed meanwhile is left out. */
export function listCgroups(root = cgroupRoot(), name = '/'): { name: string; id: bigint }[] {
  try {
    const path = join(root, name);
    const children = readdirSync(path, { withFileTypes: true }).filter((entry) => entry.isDirectory());
    return [
      { name, id: statSync(path, { bigint: true }).ino },
      ...children.flatMap((child) => listCgroups(root, join(name, child.name))),
    ];
  } catch {
    return [];
  }
}
