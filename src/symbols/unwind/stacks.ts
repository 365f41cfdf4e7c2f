import { join } from 'node:path';
import { PerfError, throwIfAborted } from '../../base/errors';
import { unwindArea } from '../../native/unwind';
import type { StacksOptions, ThreadStack } from './stack-types';
import type { StacksReply } from './stacks-worker';

async function askWorker(options: StacksOptions): Promise<StacksReply> {
  const { Worker } = await import('node:worker_threads');
  const { pid, tid, core, executable, symfs, source, maxStack, signal } = options;
  throwIfAborted(signal, 'reading the stacks');
  const worker = new Worker(join(__dirname, 'stacks-worker.js'), {
    workerData: { pid, tid, core, executable, symfs, source, maxStack },
    // The program's preloads and flags are not for this thread, nor are its output streams.
    execArgv: [],
    env: { ...process.env, NODE_OPTIONS: '' },
    stdout: true,
    stderr: true,
  });
  // A thread that is stopped at that moment is let go by the tracer, which no termination interrupts.
  const abort = (): void => void worker.terminate();
  signal?.addEventListener('abort', abort);
  let reply: StacksReply | undefined;
  let cause: unknown;
  worker.on('message', (message: StacksReply) => (reply = message)).on('error', (error) => (cause = error));
  await new Promise((resolve) => worker.on('exit', resolve));
  signal?.removeEventListener('abort', abort);
  throwIfAborted(signal, 'reading the stacks');
  if (reply) return reply;
  throw new PerfError('ERR_INTERNAL', `reading the stacks failed: ${String(cause)}`, { cause });
}

/**
 * The stacks of a live process, of one thread, or of a core file. Each live thread is stopped only while its stack is
 * copied. The work is done in a worker thread, so the calling process may ask for its own.
 */
export async function stacks(options: StacksOptions): Promise<ThreadStack[]> {
  unwindArea();
  const reply = await askWorker({ ...options });
  if ('failure' in reply) throw new PerfError(reply.failure.code, reply.failure.message, reply.failure);
  for (const warning of reply.warnings) options.onWarning?.(warning);
  return reply.stacks;
}
