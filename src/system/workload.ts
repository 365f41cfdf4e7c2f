import { closeSync, openSync } from 'node:fs';
import { describeErrno, invalidArgument, ioError, PerfError } from '../base/errors';
import { type Child, CHILD_STEPS, type ChildOutcome, processArea } from '../native/process';
import { Errno } from './errno';
import { descriptorLimitBeforeNode } from './limits';
import { findProgram } from './program';

/** What the command gets: our descriptor of the same number, /dev/null, or the descriptor that is given. */
export type StdioChoice = 'inherit' | 'ignore' | number;

export interface WorkloadOptions {
  /** The program to run, and its arguments. No shell is involved. Default: none. */
  command: readonly string[];
  /** The command's working directory. Default: that of this process. */
  cwd?: string;
  /** The command's whole environment. Default: `process.env`. */
  env?: Readonly<Record<string, string | undefined>>;
  /** One choice for all three streams, or one per descriptor from 0 up. Default: 'inherit'. */
  stdio?: 'inherit' | 'ignore' | readonly (StdioChoice | undefined)[];
}

export interface HoldOptions extends WorkloadOptions {
  /** Measure `peakBytes`. This costs a fork of our process, which is not included in the elapsed time. */
  measuresPeak?: boolean;
}

export interface WorkloadExit {
  /** Null when a signal ended it. */
  exitCode: number | null;
  /** A name such as 'SIGTERM'. A real-time signal is 'SIG' and its number. */
  signal: string | null;
  /** From just before exec until the process ended. */
  elapsedNs: number;
  /** The CPU time of the process and of the descendants that it waited for. */
  userNs: number;
  systemNs: number;
  /** The part of those two that went into setting the process up, which no event counts. */
  cpuBeforeExecNs: number;
  /** The highest resident size of any one of those processes. Needs `measuresPeak` and /proc/self/clear_refs. */
  peakBytes?: number;
}

/** How long `terminate` lets a workload clean up. */
const TERMINATION_GRACE_MS = 10_000;

/** A command paused just before exec, so that events opened on `pid` with enableOnExec measure only the program. */
export class Workload {
  /** Settles when the process has ended, started or not. It never rejects. */
  readonly exited: Promise<WorkloadExit>;
  readonly pid: number;
  private readonly child: Child;
  /** Resolves at exec, or with the error if the child never got that far. */
  private readonly launched: Promise<PerfError | undefined>;

  /** Creates the paused child. The caller must then call `start` or `cancel`. */
  static async hold(options: HoldOptions): Promise<Workload> {
    const workload = new Workload(options);
    if (workload.pid !== 0) return workload;
    throw (await workload.launched) ?? new PerfError('ERR_SPAWN', 'the command was killed before it could start');
  }

  private constructor(options: HoldOptions) {
    const { command, cwd = '', env = process.env } = options;
    const environment = Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : `${name}=${value}`));
    const name = checkedName(command, [cwd, ...environment]);
    const program = findProgram(name, env.PATH ?? process.env.PATH, cwd);

    let onLaunch: ((failure: PerfError | undefined) => void) | undefined;
    let onExit: (exit: WorkloadExit) => void;
    this.launched = new Promise((resolve) => (onLaunch = resolve));
    this.exited = new Promise((resolve) => (onExit = resolve));
    const plan = { program, argv: command, environment, directory: cwd, measuresPeak: options.measuresPeak };
    const descriptorLimit = Math.min(descriptorLimitBeforeNode(), 2 ** 31);
    this.child = withDescriptors(options.stdio ?? 'inherit', (descriptors) => {
      return new (processArea().Child)({ ...plan, descriptors, descriptorLimit }, (outcome) => {
        onLaunch?.(outcome && failureOf(outcome, name, cwd));
        // Resolving a promise a second time is slow in Node, so avoid it.
        onLaunch = undefined;
        if (outcome) onExit(exitOf(outcome));
      });
    });
    this.pid = this.child.pid();
  }

  /** Lets the child exec. Rejects if the exec fails. */
  async start(): Promise<void> {
    this.child.release();
    const failure = await this.launched;
    if (failure) throw failure;
  }

  /** Ends the child without running the program. Does nothing after `start`. */
  cancel(): void {
    this.child.cancel();
  }

  /** Safe at any time: once the process has ended, this does nothing. */
  kill(signal: string): void {
    this.child.kill(signalNumber(signal));
  }

  /** Ends the child, started or not, with SIGTERM and then SIGKILL after a grace period. */
  async terminate(): Promise<WorkloadExit> {
    this.cancel();
    this.kill('SIGTERM');
    const timer = setTimeout(() => {
      this.kill('SIGKILL');
    }, TERMINATION_GRACE_MS);
    const exit = await this.exited;
    clearTimeout(timer);
    return exit;
  }
}

function signalNumbers(): Partial<Record<string, number>> {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- most runs of `stat` can do without loading it
  return (require('node:os') as typeof import('node:os')).constants.signals;
}

export function signalNumber(name: string): number {
  return signalNumbers()[name] ?? Number(name.slice('SIG'.length));
}

function signalName(number: number): string {
  return Object.entries(signalNumbers()).find(([, value]) => value === number)?.[0] ?? `SIG${number}`;
}

function checkedName(command: unknown, otherText: readonly string[]): string {
  const words: unknown[] = Array.isArray(command) ? command : [];
  if (!words.every((word) => typeof word === 'string') || !words[0]) {
    throw invalidArgument('command must be an array of strings, the program first', "As in ['make', '-j4'].");
  }
  if ([...words, ...otherText].some((text) => typeof text !== 'string' || text.includes('\0'))) {
    throw invalidArgument('command, cwd and env must be text without NUL characters');
  }
  return words[0];
}

function withDescriptors<T>(stdio: NonNullable<WorkloadOptions['stdio']>, use: (descriptors: Int32Array) => T): T {
  const choices: unknown[] = Array.isArray(stdio) ? stdio : [stdio, stdio, stdio];
  let nullDevice: number | undefined;
  const descriptorFor = (target: number): number => {
    const choice = choices[target] ?? (target < 3 ? 'inherit' : undefined);
    if (choice === undefined) return -1;
    if (choice === 'inherit') return target;
    if (choice === 'ignore') return (nullDevice ??= openNullDevice());
    if (typeof choice === 'number' && choice === (choice | 0) && choice >= 0) return choice;
    throw invalidArgument("stdio takes 'inherit', 'ignore' or descriptors", 'To keep the output, pass an open file.');
  };
  try {
    return use(Int32Array.from({ length: Math.max(3, choices.length) }, (_, target) => descriptorFor(target)));
  } finally {
    if (nullDevice !== undefined) closeSync(nullDevice);
  }
}

function openNullDevice(): number {
  try {
    return openSync('/dev/null', 'r+');
  } catch (error) {
    throw ioError('open /dev/null', error);
  }
}

function exitOf(outcome: ChildOutcome): WorkloadExit {
  const { exitCode, signal, elapsedNs, userNs, systemNs, cpuBeforeExecNs, peakBytes } = outcome;
  return {
    exitCode: exitCode < 0 ? null : exitCode,
    signal: signal === 0 ? null : signalName(signal),
    elapsedNs,
    userNs,
    systemNs,
    cpuBeforeExecNs,
    ...(peakBytes > 0 && { peakBytes }),
  };
}

function failureOf({ failedStep, errno }: ChildOutcome, name: string, cwd: string): PerfError | undefined {
  const failure = (code: string, why: string, hint?: string): PerfError =>
    new PerfError(code, `cannot run '${name}': ${why}`, { errno, hint });
  switch (CHILD_STEPS[failedStep]) {
    case 'clone':
      return failure('ERR_SPAWN', describeErrno(errno), 'Check free memory and the process limit (`ulimit -u`).');
    case 'descriptors':
      return failure('ERR_SPAWN', `cannot pass on its stdio: ${describeErrno(errno)}`);
    case 'directory':
      return failure('ERR_SPAWN', `cannot enter ${cwd}: ${describeErrno(errno)}`);
    case 'exec':
      // findProgram has just found the file, so ENOENT must be about its interpreter.
      return errno === Errno.ENOENT
        ? failure('ERR_COMMAND_NOT_FOUND', 'its interpreter is missing', 'Check its #! line, and for CRLF line ends.')
        : failure('ERR_COMMAND_NOT_EXECUTABLE', describeErrno(errno));
    default:
      return undefined;
  }
}
