// A place in tracefs to trace in, which is left as it was found, also if we are killed.
import { spawn } from 'node:child_process';
import { closeSync, constants, existsSync, openSync } from 'node:fs';
import { mkdir, open, rmdir } from 'node:fs/promises';
import { errorCode, invalidArgument, ioError, PerfError } from '../base/errors';
import { listKernelFolder, readKernelFile } from '../system/files';
import { holdInUse } from '../system/leftovers';
import type { Tracer } from './options';
import { LIST_FILES, type Setting } from './settings';

/**
 * Waits for the end of its input. Unless a line came first, it writes each pair of arguments and removes the folder that
 * may follow. The kernel refuses while our trace_pipe is open, and we may close that last.
 */
const WATCHER = `trap '' INT TERM HUP QUIT; read -r _ && exit
while [ $# -gt 1 ]; do echo "$2" >"$1" || { sleep 1; echo "$2" >"$1"; }; shift 2; done
[ $# = 0 ] || rmdir "$1"`;

export function tracefsFailure(action: string, error: unknown): PerfError {
  if (!['EACCES', 'EPERM', 'EROFS'].includes(errorCode(error) ?? '')) return ioError(action, error);
  const { message, errno } = ioError(action, error);
  const hint = 'ftrace needs root, a writable tracefs and a kernel that is not locked down.';
  return new PerfError('ERR_TRACEFS_DENIED', message, { errno, hint, cause: error });
}

async function write(folder: string, [file, ...lines]: Setting, mode = 0): Promise<void> {
  let line: string | undefined;
  try {
    const handle = await open(`${folder}/${file}`, constants.O_WRONLY | mode);
    try {
      // Without the newline the kernel would wait for the close, which tells of no error.
      for (line of lines) await handle.write(`${line}\n`);
    } finally {
      await handle.close();
    }
  } catch (error) {
    if (errorCode(error) === 'EINVAL' && line !== undefined && LIST_FILES.includes(file) && !file.endsWith('pid'))
      throw invalidArgument(`no function that can be traced matches '${line}'`, '`perf-node ftrace -F` lists them.');
    throw tracefsFailure(`write to ${folder}/${file}`, error);
  }
}

const tracersIn = (folder: string): string[] => readKernelFile(`${folder}/available_tracers`)?.split(' ') ?? [];

/** A figure of the buffer, summed over the CPUs. */
function bufferFigure(folder: string, name: string): number {
  const pattern = new RegExp(`^${name}: (\\d+)`, 'm');
  return listKernelFolder(`${folder}/per_cpu`)
    .map((cpu) => Number(pattern.exec(readKernelFile(`${folder}/per_cpu/${cpu}/stats`) ?? '')?.[1] ?? 0))
    .reduce((sum, figure) => sum + figure, 0);
}

/** What of someone else's we would destroy, or trace with, at the top of tracefs. */
function signOfUse(root: string): string | undefined {
  if (readKernelFile(`${root}/current_tracer`) !== 'nop') return 'current_tracer is not nop';
  const set = ['set_event', ...LIST_FILES].find((file) =>
    /^(?!#|no pid$)./m.test(readKernelFile(`${root}/${file}`) ?? ''),
  );
  if (set) return `${set} is not empty`;
  const limit = ['max_graph_depth', 'tracing_thresh'].find((file) => Number(readKernelFile(`${root}/${file}`)) > 0);
  if (limit) return `${limit} is not 0`;
  return bufferFigure(root, 'entries') > 0 ? 'trace is not empty' : undefined;
}

/** What to write to get back what a file holds now. */
function undoOf(folder: string, file: string): Setting {
  const text = LIST_FILES.includes(file) ? '' : (readKernelFile(`${folder}/${file}`) ?? '');
  // A buffer that was never used is small, and tells the size that it will have.
  return [file, /expanded: (\d+)/.exec(text)?.[1] ?? text];
}

export class Instance {
  private readonly undo: Setting[];
  private readonly dismissWatcher: () => void;

  /** Sets everything up, with tracing switched off. Takes the top of tracefs only if an instance will not do. */
  static async open(root: string, tracer: Tracer, wanted: readonly Setting[]): Promise<Instance> {
    if (!tracersIn(root).includes(tracer)) {
      const hint = `It has: ${tracersIn(root).join(', ') || 'none'}. Choose with -t, or build it with CONFIG_${tracer.toUpperCase()}_TRACER.`;
      throw new PerfError('ERR_NOT_SUPPORTED', `this kernel has no ${tracer} tracer`, { hint });
    }
    // The tracer comes after its filters, so that it never hooks more than was asked for.
    const settings: Setting[] = [['tracing_on', '0'], ...wanted, ['current_tracer', tracer]];
    const files = settings.map(([file]) => file);
    const instance = (await Instance.own(root, tracer, files)) ?? Instance.top(root, tracer, files);
    try {
      for (const setting of settings) await write(instance.folder, setting);
      return instance;
    } catch (error) {
      // The first failure is the one to tell of.
      await instance.close().catch(() => undefined);
      throw error;
    }
  }

  private static async own(root: string, tracer: Tracer, files: readonly string[]): Promise<Instance | undefined> {
    const folder = `${root}/instances/perf-node-${crypto.randomUUID()}`;
    try {
      await mkdir(folder);
      if (tracersIn(folder).includes(tracer) && files.every((file) => existsSync(`${folder}/${file}`)))
        return new Instance(folder, files);
      await rmdir(folder);
      return undefined;
    } catch (error) {
      throw tracefsFailure(`make a tracing instance in ${root}`, error);
    }
  }

  private static top(root: string, tracer: Tracer, files: readonly string[]): Instance {
    const lock = openSync(root, constants.O_RDONLY | constants.O_DIRECTORY);
    const sign = holdInUse(lock) ? signOfUse(root) : 'another perf-node is tracing';
    if (sign === undefined) return new Instance(root, files, lock);
    closeSync(lock);
    throw new PerfError('ERR_TRACEFS_BUSY', `this kernel runs ${tracer} only in ${root} itself, where ${sign}`, {
      hint: 'Wait for whoever is tracing, clear what they left, or use the function tracer.',
    });
  }

  private constructor(
    readonly folder: string,
    files: readonly string[],
    private readonly topLock?: number,
  ) {
    // Some options of an instance are shared with all the others, so removing it is not enough.
    this.undo = files.map((file) => undoOf(folder, file)).reverse();
    const steps = this.undo.flatMap(([file, value = '']) => [`${folder}/${file}`, value]);
    const watcher = spawn('/bin/sh', ['-c', WATCHER, 'perf-node-ftrace', ...steps, ...(this.isOwn ? [folder] : [])], {
      stdio: ['pipe', 'ignore', 'ignore'],
      cwd: '/',
      env: { PATH: '/usr/bin:/bin' },
      detached: true,
    });
    // Without a shell, only a kill leaves anything behind.
    for (const emitter of [watcher, watcher.stdin]) emitter.on('error', () => undefined);
    this.dismissWatcher = () => watcher.stdin.end('\n');
  }

  get isOwn(): boolean {
    return this.topLock === undefined;
  }

  turn(on: boolean): Promise<void> {
    return write(this.folder, ['tracing_on', on ? '1' : '0']);
  }

  lostEvents(): number {
    return ['overrun', 'commit overrun', 'dropped events'].reduce(
      (sum, name) => sum + bufferFigure(this.folder, name),
      0,
    );
  }

  /** trace_pipe must be closed by now. */
  async close(): Promise<void> {
    const failures: unknown[] = [];
    const note = (error: unknown): number => failures.push(error);
    for (const setting of this.undo) await write(this.folder, setting, constants.O_TRUNC).catch(note);
    if (this.topLock === undefined) await rmdir(this.folder).catch(note);
    else closeSync(this.topLock);
    this.dismissWatcher();
    if (failures.length > 0) throw ioError(`restore ${this.folder}`, failures[0]);
  }
}
