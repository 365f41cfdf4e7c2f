import { checkCall } from '../base/option-types';
import { packageFile } from '../base/package-files';
import { unwindArea } from '../native/unwind';
import { runTask } from '../system/worker-task';
import type { StacksOptions, ThreadStack } from './stack-types';

/**
 * Reads the stacks of a live process, of one thread, or of a core file. Each live thread is stopped only while its
 * stack is copied. The work is done in a worker thread, so the calling process may ask for its own.
 *
 * @example
 * for (const { comm, frames } of await stacks({ pid: process.pid })) console.log(comm, frames[0]?.name);
 */
export async function stacks(options: StacksOptions): Promise<ThreadStack[]> {
  checkCall('stacks', options, { pid: ['number'], tid: ['number'] });
  unwindArea();
  const { pid, tid, core, executable, symfs, sourceLines, maxStack, onWarning, signal } = options;
  const input = { pid, tid, core, executable, symfs, sourceLines, maxStack };
  // If an abort ends the worker while a thread is stopped, the tracer process still finishes and resumes the thread.
  const worker = packageFile('dist/stacks/stacks-worker.js');
  return (await runTask(worker, 'reading the stacks', 'stacks', input, { onWarning, signal })) as ThreadStack[];
}
