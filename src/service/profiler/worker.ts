// The profiler's thread. It records the others, and turns each window into a pprof.
import { closeSync } from 'node:fs';
import { access } from 'node:fs/promises';
import { setTimeout } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { readSettings } from '../../config/settings';
import { v8Listener } from '../../native/v8';
import { Session } from '../../record/session';
import { SampledTasks } from '../../record/target';
import { ownThreadId } from '../../system/threads';
import { messageOf, unavailable } from '../status';
import { encodeWindow } from './encode';
import type { WorkerMessage, WorkerSettings } from './messages';
import { openNamelessFile } from './nameless-file';

const LOG_CHECK_MS = 250;

const port = parentPort as MessagePort;
const settings = workerData as WorkerSettings;
const stopping = new AbortController();

function send(message: WorkerMessage): void {
  port.postMessage(message);
}

async function record(output: number): Promise<Session> {
  // The thread that started us logs its code. Ours is never sampled, and this mark keeps it out of the log.
  Object.defineProperty(process, Symbol.for('perf-node.listening'), { value: true });
  // Should this thread be the one to start libuv's pool, the pool would inherit no events from it.
  await access(__filename);
  const self = ownThreadId();
  return Session.start(
    {
      tid: new SampledTasks({}).threads().filter((tid) => tid !== self),
      inherit: true,
      events: ['cpu-clock'],
      frequency: settings.frequency,
      callGraph: 'auto',
      output,
      onWarning: (message) => {
        send({ kind: 'warning', message });
      },
    },
    readSettings({}),
  );
}

async function handOver(fd: number, startMs: number, endMs: number): Promise<void> {
  try {
    send({ kind: 'window', window: await encodeWindow(fd, { startMs, endMs }, settings) });
  } catch (error) {
    send({ kind: 'dropped', reason: `the window could not be read: ${messageOf(error)}` });
  } finally {
    closeSync(fd);
  }
}

async function profile(): Promise<void> {
  let file = openNamelessFile();
  const session = await record(file);
  let startMs = Date.now();
  let due = performance.now() + settings.intervalMs;
  send({ kind: 'started' });
  setInterval(() => {
    v8Listener().compactEarly();
  }, LOG_CHECK_MS).unref();
  try {
    for (;;) {
      const { signal } = stopping;
      await setTimeout(Math.max(0, due - performance.now()), undefined, { signal }).catch(() => undefined);
      if (signal.aborted || !session.isRunning) break;
      due = performance.now() + settings.intervalMs;
      const ended = { file, startMs };
      file = openNamelessFile();
      startMs = Math.max(startMs, Date.now());
      await session.moveTo(file);
      await handOver(ended.file, ended.startMs, startMs);
    }
  } finally {
    session.end('stop');
    await session.wait();
  }
  await handOver(file, startMs, Math.max(startMs, Date.now()));
}

port.on('message', () => {
  stopping.abort();
});

// Node closes the files that a worker leaves open.
void profile()
  .catch((error: unknown) => {
    send({ kind: 'failed', status: unavailable(error) });
  })
  .finally(() => {
    port.unref();
  });
