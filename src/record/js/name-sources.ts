// Finds the logs and maps of recorded processes.
import { fstatSync, rmSync } from 'node:fs';
import { uptime } from 'node:os';
import { join } from 'node:path';
import { innerPid, openLog, openPerfMap, openUnlessLink } from '../../javascript/locations';
import { LOG_SUFFIX, readLogHeader, type LogHeader } from '../../javascript/log-format';
import { listKernelFolder, readKernelFile } from '../../system/files';
import { pidNamespaceOf } from '../../system/pid-namespace';
import type { RegularFile } from '../../system/regular-file';
import { statFields } from '../../system/threads';
import { LogFollower, MapFollower, type Follower } from './followers';

const START_TIME_FIELD = 19;
const TICKS_PER_SECOND = 100;
/** File times are coarse, and so is the time at which a process started. */
const SLACK_MS = 1000;

/** In milliseconds since 1970. */
function startTimeOf(pid: number): number | undefined {
  const ticks = statFields(pid)?.[START_TIME_FIELD];
  return ticks === undefined ? undefined : Date.now() - (uptime() - Number(ticks) / TICKS_PER_SECOND) * 1000;
}

export class NameSources {
  /** By device and inode, since one log can be reached in two ways. */
  private readonly followed = new Map<string, Follower>();
  /** The files of the log folder that are followed. */
  private readonly taken = new Map<Follower, string>();
  private readonly startedAt = Date.now();
  /** Processes that have or had a log or a map. */
  readonly named = new Set<number>();

  get followers(): Follower[] {
    return [...this.followed.values()];
  }

  /** True if it finds a new log. `thorough` also finds a log on disk, but checks every descriptor of the process. */
  searchProcess(pid: number, thorough: boolean): boolean {
    if (this.followers.some((follower) => follower.pid === pid)) return false;
    const mayHaveLog = thorough || readKernelFile(`/proc/${pid}/maps`)?.includes(`${LOG_SUFFIX} (deleted)`);
    const log = mayHaveLog ? openLog(pid) : undefined;
    if (log) this.follow(log, () => new LogFollower(pid, log));
    else if (!this.named.has(pid)) this.searchMap(pid);
    return log !== undefined;
  }

  private searchMap(pid: number): void {
    const map = openPerfMap(pid);
    if (!map) return;
    // A map that is older than the process was left by an earlier process with the same id.
    if (fstatSync(map.fd).mtimeMs < (startTimeOf(pid) ?? this.startedAt) - SLACK_MS) map.close();
    else this.follow(map, () => new MapFollower(pid, map));
  }

  /** Follows the new logs in a folder one by one, so that those of ended processes can be dropped in between. */
  *searchFolder(folder: string, candidates: readonly number[]): Generator<Follower> {
    const taken = new Set(this.taken.values());
    for (const path of listKernelFolder(folder).map((name) => join(folder, name))) {
      const log = path.endsWith(LOG_SUFFIX) && !taken.has(path) ? openUnlessLink(path) : undefined;
      if (!log) continue;
      const header = readLogHeader(log);
      const pid = header && ownerOf(header, candidates);
      if (pid === undefined) {
        log.close();
        continue;
      }
      const follower = this.follow(log, () => new LogFollower(pid, log));
      this.taken.set(follower, path);
      yield follower;
    }
  }

  /** Call it once the follower has read its file to the end. */
  drop(follower: Follower): void {
    for (const [key, value] of this.followed) if (value === follower) this.followed.delete(key);
    const path = this.taken.get(follower);
    this.taken.delete(follower);
    follower.close();
    if (path !== undefined) rmSync(path, { force: true });
  }

  close(): void {
    for (const follower of this.followers) this.drop(follower);
  }

  private follow(file: RegularFile, create: () => Follower): Follower {
    const { dev, ino } = fstatSync(file.fd);
    let follower = this.followed.get(`${dev}:${ino}`);
    if (follower) file.close();
    else this.followed.set(`${dev}:${ino}`, (follower = create()));
    this.named.add(follower.pid);
    return follower;
  }
}

/** The id that the samples have for the process that writes a log. */
function ownerOf({ pid, pidNamespace }: LogHeader, candidates: readonly number[]): number | undefined {
  // Zero where the process had no /proc.
  if (pidNamespace === 0 || pidNamespace === pidNamespaceOf('self')?.ino) return pid;
  return candidates.find((outer) => pidNamespaceOf(outer)?.ino === pidNamespace && innerPid(outer) === pid);
}
