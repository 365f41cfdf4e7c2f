// Describes running processes from /proc. A task that exits meanwhile is simply left out.
import { closeSync, openSync, readSync } from 'node:fs';
import { threadsOf } from '../../system/threads';
import type { RecordWriter, TaskMapping } from './records';

export interface TaskOptions {
  withoutMaps?: boolean;
  /** Whether to include the mappings that are not executable. */
  dataMaps: boolean;
  /** How long the maps of one process may take. */
  mapTimeoutMs: number;
}

const MAPS_LINE = /^([\da-f]+)-([\da-f]+) (\S{4}) ([\da-f]+) ([\da-f]+):([\da-f]+) (\d+) *(.*)$/s;
const chunk = Buffer.allocUnsafe(16384);

/** The lines of a kernel file, a byte to a character, read only as far as they are asked for. */
export function* kernelLines(path: string): Generator<string> {
  let fd: number | undefined;
  try {
    fd = openSync(path, 'r');
    let unfinished = '';
    for (let size; (size = readSync(fd, chunk)) > 0;) {
      const lines = (unfinished + chunk.toString('latin1', 0, size)).split('\n');
      unfinished = lines.pop() ?? '';
      yield* lines;
    }
  } catch {
    // The task has exited, or we may not read it.
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

export function parseMapping(line: string): TaskMapping | undefined {
  const [, start, end, permissions, offset, major, minor, inode, path] = MAPS_LINE.exec(line) ?? [];
  if (!start || !end || !permissions || !offset || !major || !minor || !inode) return undefined;
  const anonymous = !path || path.startsWith('[anon:') || path.startsWith('/anon_hugepage');
  return {
    start: BigInt(`0x${start}`),
    end: BigInt(`0x${end}`),
    offset: BigInt(`0x${offset}`),
    major: parseInt(major, 16),
    minor: parseInt(minor, 16),
    inode: BigInt(inode),
    permissions,
    path: Buffer.from(anonymous ? '//anon' : path.replaceAll('\\012', '\n'), 'latin1'),
  };
}

/** Describes each task and mapping once, so a second look at a process adds only what changed. */
export class TaskDescriber {
  /** The processes whose maps took too long, and are incomplete. */
  readonly timedOut = new Set<number>();
  private readonly said = new Set<string>();

  constructor(private readonly options: TaskOptions) {}

  describe(out: RecordWriter, pid: number): void {
    const threads = [pid, ...threadsOf(pid).filter((thread) => thread !== pid)];
    for (const thread of threads) this.describeThread(out, pid, thread);
    if (this.options.withoutMaps) return;
    // A leader that has exited shows no maps, while the other threads still do.
    threads.some((thread) => this.describeMaps(out, pid, thread));
  }

  private isNew(fact: string): boolean {
    return !this.said.has(fact) && Boolean(this.said.add(fact));
  }

  private describeThread(out: RecordWriter, pid: number, thread: number): void {
    const stat = [...kernelLines(`/proc/${pid}/task/${thread}/stat`)].join('\n');
    const [, name, parent] = /^\d+ \((.*)\) \S (\d+) /s.exec(stat) ?? [];
    if (name === undefined || !this.isNew(`${thread}`)) return;
    // For a kernel worker, /proc appends the current job to the name, which really has at most 15 bytes.
    out.task(pid, thread, thread === pid ? Number(parent) : pid, Buffer.from(name.slice(0, 15), 'latin1'));
  }

  private describeMaps(out: RecordWriter, pid: number, thread: number): boolean {
    const deadline = performance.now() + this.options.mapTimeoutMs;
    let any = false;
    for (const line of kernelLines(`/proc/${pid}/task/${thread}/maps`)) {
      any = true;
      const late = performance.now() > deadline;
      const permissions = line.indexOf(' ') + 1;
      const wanted = line[permissions + 2] === 'x' || (this.options.dataMaps && line[permissions] === 'r');
      const mapping = late || (wanted && this.isNew(`${pid} ${line}`)) ? parseMapping(line) : undefined;
      if (mapping) out.mapping(pid, mapping, late);
      if (late) {
        this.timedOut.add(pid);
        break;
      }
    }
    return any;
  }
}
