// Runs one synchronous function in a worker thread of its own, to keep long work off the event loop.
import type * as WorkerThreads from 'node:worker_threads';
import { PerfError, throwIfAborted } from '../base/errors';
import { startOwnWorker } from './own-worker';

export interface TaskOptions {
  onWarning?: (message: string) => void;
  signal?: AbortSignal;
}

interface Request {
  task: string;
  input: unknown;
  options: object;
}

/** A failure is sent as plain fields, because an Error loses its class and custom fields between threads. */
type Reply = { warnings: string[] } & (
  { result: unknown } | { failure: Pick<PerfError, 'code' | 'message' | 'hint' | 'errno'> }
);

// eslint-disable-next-line @typescript-eslint/no-require-imports -- importing the package need not load it
const threads = () => require('node:worker_threads') as typeof WorkerThreads;

/** Calls `task(input, options)` of the module `file`, which must `serveTasks`. `what` names the work in errors. */
export async function runTask(
  file: string,
  what: string,
  task: string,
  input: unknown,
  given: TaskOptions,
): Promise<unknown> {
  const { onWarning, signal, ...options } = given;
  throwIfAborted(signal, what);
  const worker = startOwnWorker(file, {
    workerData: { task, input, options } satisfies Request,
    // Keep the worker's output away from the host program's streams.
    stdout: true,
    stderr: true,
  });
  const abort = (): void => void worker.terminate();
  signal?.addEventListener('abort', abort);
  let reply: Reply | undefined;
  let cause: unknown;
  worker.on('message', (message: Reply) => (reply = message)).on('error', (error) => (cause = error));
  await new Promise((resolve) => worker.on('exit', resolve));
  signal?.removeEventListener('abort', abort);
  throwIfAborted(signal, what);
  if (!reply) throw new PerfError('ERR_INTERNAL', `${what} failed: ${String(cause)}`, { cause });
  if ('failure' in reply) throw new PerfError(reply.failure.code, reply.failure.message, reply.failure);
  for (const warning of reply.warnings) onWarning?.(warning);
  return reply.result;
}

/** The body of a module that `runTask` starts. */
export function serveTasks(tasks: Record<string, (input: never, options: never) => unknown>): void {
  const { parentPort, workerData } = threads() as { parentPort: WorkerThreads.MessagePort; workerData: Request };
  const warnings: string[] = [];
  const options = { ...workerData.options, onWarning: (message: string) => warnings.push(message) };
  let reply: Reply;
  try {
    reply = { result: tasks[workerData.task]?.(workerData.input as never, options as never), warnings };
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    const { code, message, hint, errno } = error;
    reply = { failure: { code, message, hint, errno }, warnings };
  }
  parentPort.postMessage(reply);
}
