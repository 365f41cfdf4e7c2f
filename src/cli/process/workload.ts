import { processArea } from '../../native/process';
import { signalNumber, type WorkloadExit } from '../../system/workload';
import { isInForeground } from '../io/foreground';
import { hint } from '../io/output';

const ENDING_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const;
const PATIENCE_MS = 1000;
/** A repeat within this time is ignored, because npm and timeout(1) forward a signal that has already reached us. */
const ECHO_MS = 300;

/**
 * Turns terminating signals into an orderly finish. With a workload, the first signal goes to it, and measuring ends
 * when it exits. A second signal, or any without a workload, calls `onStop` and aborts `signal`.
 */
export class Interrupts {
  /** The first signal that came. */
  received?: string;
  private controller?: AbortController;
  private receivedAt = 0;
  private workload?: { kill(signal: string): void };
  private readonly listener = (signal: string): void => {
    this.handle(signal);
  };

  constructor(private readonly onStop?: () => void) {
    for (const signal of ENDING_SIGNALS) process.on(signal, this.listener);
  }

  get signal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  /** Names the workload that signals are passed on to. */
  forwardTo(workload: { kill(signal: string): void }): void {
    this.workload = workload;
  }

  close(): void {
    for (const signal of ENDING_SIGNALS) process.off(signal, this.listener);
  }

  private handle(signal: string): void {
    const isFirst = this.received === undefined;
    if (!isFirst && Date.now() - this.receivedAt < ECHO_MS) return;
    this.received ??= signal;
    this.receivedAt = Date.now();
    if (!isFirst || !this.workload) {
      this.onStop?.();
      (this.controller ??= new AbortController()).abort();
      return;
    }
    // A key pressed on our terminal reaches the whole foreground group, the workload included.
    const cameFromKeyboard = (signal === 'SIGINT' || signal === 'SIGQUIT') && isInForeground();
    if (!cameFromKeyboard) this.workload.kill(signal);
    setTimeout(() => {
      hint('waiting for the command to end; interrupt again to stop it');
    }, PATIENCE_MS).unref();
  }
}

/** Ends as the workload did: by its signal, so that a shell loop stops on Ctrl-C, or else by returning its status. */
export function endLike({ exitCode, signal }: Pick<WorkloadExit, 'exitCode' | 'signal'>): number {
  if (signal === null) return exitCode ?? 0;
  const number = signalNumber(signal);
  processArea().dieBySignal(number);
  // Reached only if the signal did not kill us, as for the first process of a container.
  return 128 + number;
}
