import { invalidArgument } from '../base/errors';
import { optionWarnings } from '../base/option-types';
import { readSettings } from '../config/settings';
import type { RecordedFile, RecordOptions, RecordResult } from './options';
import type { Session } from './session';

/** A recording that runs. It does not keep the process alive, unless it has a command or `wait()` was called. */
export interface RecordingSession extends AsyncDisposable {
  /** The command's process, if there is one. */
  readonly pid: number | undefined;
  /** Resumes sampling. */
  enable(): Promise<void>;
  /** Pauses sampling. */
  disable(): Promise<void>;
  /**
   * With `overwrite`, writes the samples in memory; with `switchOutput`, starts a new file. Recording goes on.
   *
   * @example
   * await using session = await startRecording({ overwrite: true, callGraph: 'auto', frequency: 99 });
   * const { path } = await session.dump('slow-request.data');
   */
  dump(path?: string): Promise<RecordedFile>;
  /** Settles when the recording ends, for whatever reason. */
  wait(): Promise<RecordResult>;
  /** Finishes the file and frees everything. A command that still runs is terminated. May be called again. */
  stop(): Promise<RecordResult>;
}

/** Stops a session that has been garbage-collected. */
const forgotten = new FinalizationRegistry<Session>((session) => {
  session.end('stop');
});

class Handle implements RecordingSession {
  readonly pid: number | undefined;
  readonly #session: Session;

  constructor(session: Session) {
    this.#session = session;
    this.pid = session.workload?.pid;
    // A recording of a command ends with the command, and garbage collection must not kill that.
    if (this.pid === undefined) forgotten.register(this, session, this);
  }

  enable(): Promise<void> {
    return this.#session.setSampling(true);
  }

  disable(): Promise<void> {
    return this.#session.setSampling(false);
  }

  dump(path?: string): Promise<RecordedFile> {
    return this.#session.dump(path);
  }

  wait(): Promise<RecordResult> {
    forgotten.unregister(this);
    return this.#session.wait();
  }

  stop(): Promise<RecordResult> {
    this.#session.end('stop');
    return this.wait();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.stop();
  }
}

const UNUSUAL = { delayMs: ['number', 'array'], output: ['string', 'number'] } as const;

async function start(options: RecordOptions, warnings: string[]): Promise<RecordingSession> {
  const { Session } = await import('./session');
  return new Handle(await Session.start(options, readSettings(options, options.onWarning), { warnings }));
}

/**
 * Starts a recording, and resolves once samples are being taken. With no target, it records the calling process.
 *
 * `stop()`, `await using`, an aborted `signal` and garbage collection all finish the file. If the process or its worker
 * ends first, the file is valid but unfinished.
 *
 * @example
 * const session = await startRecording({ output: 'self.data', callGraph: 'auto' });
 * JSON.parse(JSON.stringify(Array(1e5).fill('work')));
 * const { samples, lost } = await session.stop();
 */
export async function startRecording(options: RecordOptions = {}): Promise<RecordingSession> {
  return start(options, optionWarnings('startRecording', options, UNUSUAL));
}

/**
 * Records samples to a perf.data file until the command or the processes end, `signal` aborts, or `maxSize` is reached.
 *
 * @example
 * const { samples, warnings } = await record({ command: ['node', 'app.js'], callGraph: 'auto', output: 'app.data' });
 */
export async function record(options: RecordOptions): Promise<RecordResult> {
  const warnings = optionWarnings('record', options, UNUSUAL);
  const { command, pid, tid, signal, maxSize, control } = options;
  const endsByItself = (command ?? signal ?? maxSize ?? control ?? tid) !== undefined;
  if (!endsByItself && (pid === undefined || [pid].flat().includes(process.pid))) {
    throw invalidArgument('this recording would never end', 'Give a command or a signal, or use startRecording().');
  }
  return (await start(options, warnings)).wait();
}
