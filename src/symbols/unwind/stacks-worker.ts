// The thread in which `stacks()` does its work.
import { parentPort, workerData } from 'node:worker_threads';
import { PerfError } from '../../base/errors';
import { readStacks } from './read-stacks';
import type { StacksOptions, ThreadStack } from './stack-types';

/** An error would lose its class and its fields on the way. */
export type StacksReply =
  { stacks: ThreadStack[]; warnings: string[] } | { failure: Pick<PerfError, 'code' | 'message' | 'hint' | 'errno'> };

function work(): StacksReply {
  const warnings: string[] = [];
  try {
    const options = workerData as StacksOptions;
    return { stacks: readStacks({ ...options, onWarning: (message) => warnings.push(message) }), warnings };
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    const { code, message, hint, errno } = error;
    return { failure: { code, message, hint, errno } };
  }
}

parentPort?.postMessage(work());
