import type * as WorkerThreads from 'node:worker_threads';

/** Starts a worker of our own, without the program's preloads and flags. */
export function startOwnWorker(
  file: string,
  options: Omit<WorkerThreads.WorkerOptions, 'execArgv' | 'env'>,
): WorkerThreads.Worker {
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- importing the package need not load it
  const { Worker } = require('node:worker_threads') as typeof WorkerThreads;
  return new Worker(file, { ...options, execArgv: [], env: { ...process.env, NODE_OPTIONS: '' } });
}
