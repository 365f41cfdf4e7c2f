import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, constants, lstatSync, openSync, readSync, renameSync, rmSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { errorCode, ioError, PerfError } from '../base/errors';
import { packageFile } from '../base/package-files';
import { files } from '../native/files';
import { TimedNames } from '../record/destination';
import { createAnew, openOwnFolder } from './base-folder';

/** A recorder of a whole host can take long to start, and to write its last file. */
const PATIENCE_MS = { start: 60_000, ping: 10_000, terminate: 10_000, kill: 60_000 };
const POLL_MS = 20;
const { O_RDWR, O_WRONLY, O_NONBLOCK, O_NOFOLLOW } = constants;

/** Undefined where the FIFO is empty, or full. */
function unlessBlocked(transfer: () => number): number | undefined {
  try {
    return transfer();
  } catch (error) {
    if (errorCode(error) === 'EAGAIN') return undefined;
    throw error;
  }
}

/**
 * Stops a recorder that outlived its daemon. It keeps the FIFO open for as long as it may still write or rename a file.
 */
async function endPredecessor(control: string): Promise<void> {
  if (!lstatSync(control, { throwIfNoEntry: false })?.isFIFO()) return;
  for (let waited = 0; waited < PATIENCE_MS.kill; waited += POLL_MS) {
    let fd: number | undefined;
    try {
      fd = openSync(control, O_WRONLY | O_NONBLOCK | O_NOFOLLOW);
      if (waited === 0) writeSync(fd, 'stop\n');
    } catch (error) {
      if (errorCode(error) === 'ENXIO') return;
      if (fd === undefined) throw error;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
    await sleep(POLL_MS);
  }
  throw new PerfError('ERR_DAEMON_RUNNING', `an earlier recorder still reads ${control}`);
}

/** Held open in both directions, so that a command waits in it until the recorder is there. */
function createFifo(path: string): number {
  rmSync(path, { force: true });
  const errno = files().makeFifo(path);
  if (errno) throw ioError(`create ${path}`, { errno });
  return openSync(path, O_RDWR | O_NONBLOCK | O_NOFOLLOW);
}

/**
 * Renames an earlier recording with the time. `record` would keep it as perf.data.old, but only until the next start.
 */
function keepEarlierRecording(path: string): void {
  if (lstatSync(path, { throwIfNoEntry: false })?.size) renameSync(path, new TimedNames().next(path));
}

/** One `record` process, in a folder of its own. */
export class DaemonSession {
  readonly startedMs = Date.now();
  /** Resolves to a description of how the process ended. */
  readonly ended: Promise<string>;
  /** Settles once it records, or has failed to. */
  readonly started: Promise<boolean>;
  isRunning = true;
  private pinging: Promise<boolean> | undefined;

  private constructor(
    readonly name: string,
    readonly run: string,
    readonly folder: string,
    private readonly child: ChildProcess,
    private readonly control: number,
    private readonly ack: number,
  ) {
    this.ended = new Promise<string>((resolve) => {
      const end = (how: string): void => {
        if (this.isRunning) [control, ack].forEach(closeSync);
        this.isRunning = false;
        resolve(how);
      };
      child.on('error', ({ message }) => {
        if (child.pid === undefined) end(`did not start: ${message}`);
      });
      child.on('exit', (status, signal) => {
        end(signal ? `killed (${signal})` : `exited, status=${String(status)}`);
      });
    });
    this.started = this.ask(PATIENCE_MS.start);
  }

  /** `run` is split at white space, as perf does it. No shell sees it. */
  static async start(name: string, run: string, base: string, env: NodeJS.ProcessEnv): Promise<DaemonSession> {
    const folder = `${base}/session-${name}`;
    openOwnFolder(folder).close();
    await endPredecessor(`${folder}/control`);
    keepEarlierRecording(`${folder}/perf.data`);
    const words = ['record', '--control=fifo:control,ack', ...run.split(/\s+/).filter(Boolean)];
    const opened = [createAnew(`${folder}/output`)];
    try {
      for (const fifo of ['control', 'ack']) opened.push(createFifo(`${folder}/${fifo}`));
      const [output, control, ack] = opened as [number, number, number];
      const program = packageFile('dist/cli/commands/daemon/session-main.js');
      const child = spawn(process.execPath, [program, ...words], {
        ...{ cwd: folder, env, detached: true },
        stdio: ['ignore', output, output, 'ipc'],
      });
      // The FIFOs are the session's from here on.
      opened.length = 1;
      return new DaemonSession(name, run, folder, child, control, ack);
    } finally {
      opened.forEach(closeSync);
    }
  }

  get pid(): number {
    return this.child.pid ?? -1;
  }

  async ping(): Promise<boolean> {
    await this.started;
    return (this.pinging ??= this.ask(PATIENCE_MS.ping).finally(() => (this.pinging = undefined)));
  }

  /** Waits until the session is recording, because before that the signal would kill it. */
  async signal(signal: number): Promise<boolean> {
    await this.started;
    return this.isRunning && this.child.kill(signal);
  }

  async stop(): Promise<void> {
    this.tell('stop');
    const timers = [
      setTimeout(() => this.child.kill('SIGTERM'), PATIENCE_MS.terminate),
      setTimeout(() => this.child.kill('SIGKILL'), PATIENCE_MS.kill),
    ];
    await this.ended;
    timers.forEach(clearTimeout);
  }

  private tell(command: string): void {
    if (this.isRunning) unlessBlocked(() => writeSync(this.control, `${command}\n`));
  }

  private takeAnswers(): boolean {
    return this.isRunning && unlessBlocked(() => readSync(this.ack, Buffer.alloc(1 << 16))) !== undefined;
  }

  /** Pings the recorder. We read answers only during a ping, so that a user's script can use the same FIFOs. */
  private async ask(patienceMs: number): Promise<boolean> {
    this.takeAnswers();
    this.tell('ping');
    for (let waited = 0; this.isRunning && waited < patienceMs; waited += POLL_MS) {
      await sleep(POLL_MS);
      if (this.takeAnswers()) return true;
    }
    return false;
  }
}
