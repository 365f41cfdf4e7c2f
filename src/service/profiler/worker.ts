// The profiler's thread. It records the others, turns each window into a pprof, and watches for stalls.
import { setTimeout } from 'node:timers/promises';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { v8Listener } from '../../native/v8';
import type { Resolver } from '../../samples/resolver';
import type { ResolvedSample } from '../../samples/sample';
import { HeapTrimmer } from '../../system/heap-trimmer';
import { LabelBoard } from '../labels/board';
import type { Labels } from '../labels/scope';
import { messageOf, unavailable } from '../status';
import { encodeWindow } from './encode';
import type { ServiceMessage, WorkerData, WorkerMessage } from './messages';
import { UNWATCHED_THREADS, workOf } from './other-threads';
import { SampleStream } from './sample-stream';
import type { StallWatch } from './stall-watch';
import { type AskLabels, WindowBuilder } from './window-builder';

const UPKEEP_MS = 250;

const port = parentPort as MessagePort;
const settings = workerData as WorkerData;
const board = new LabelBoard(settings.board);
const stopping = new AbortController();
const questions: ((labels: (Labels | null)[]) => void)[] = [];
let window: WindowBuilder | undefined;
let stalls: StallWatch | undefined;
let hasSeenOtherLoops = false;

function send(message: WorkerMessage): void {
  port.postMessage(message);
}

function onWarning(message: string): void {
  send({ kind: 'warning', message });
}

const askLabels: AskLabels = (timesMs) => {
  send({ kind: 'question', timesMs });
  return new Promise((resolve) => questions.push(resolve));
};

function onSample(sample: ResolvedSample, resolver: Resolver): void {
  // Labels and stalls are those of the thread that started the profiler.
  const isStarter = sample.tid === settings.tid;
  const otherWork = isStarter ? undefined : workOf(sample, resolver);
  if (settings.makesWindows) {
    window ??= new WindowBuilder(resolver, askLabels);
    window.add(sample, isStarter && board.isLabelling);
    if (otherWork && board.isLabelling) window.elsewhereNs += sample.period;
  }
  if (isStarter) stalls?.add(sample, resolver);
  if (stalls && otherWork === 'javascript' && !hasSeenOtherLoops) {
    hasSeenOtherLoops = true;
    onWarning(UNWATCHED_THREADS);
  }
}

/** Ends the window that began at `startMs`, and gives the start of the next. */
async function handOver(stream: SampleStream, startMs: number): Promise<number> {
  const endMs = Math.max(startMs, Date.now());
  const { closed } = await stream.cut(!stalls?.isBusy, (resolver) => {
    const ended = window ?? new WindowBuilder(resolver, askLabels);
    window = undefined;
    // The promise is wrapped so that the stream goes on while the window waits for its last labels.
    return { closed: ended.close() };
  });
  try {
    const { model, warnings } = await closed;
    if (settings.makesWindows)
      send({ kind: 'window', window: encodeWindow(model, { startMs, endMs, warnings }, settings) });
  } catch (error) {
    send({ kind: 'dropped', reason: `the window could not be read: ${messageOf(error)}` });
  }
  return endMs;
}

async function watchStalls(stream: SampleStream): Promise<void> {
  if (!settings.stalls) return;
  stalls = new (await import('./stall-watch')).StallWatch({
    ...{ ...settings.stalls, tid: settings.tid, board, onWarning },
    catchUp: () => stream.catchUp(),
    onStall(stall) {
      send({ kind: 'stall', stall });
    },
  });
  await stalls.warmUp();
}

async function profile(): Promise<void> {
  // This thread is never sampled, so its code need not be logged. The mark tells the recorder not to start a log here.
  Object.defineProperty(process, Symbol.for('perf-node.listening'), { value: true });
  // TurboFan would leave megabytes in the malloc arena of each of V8's threads, and this thread has little to do.
  v8Listener().optimiseLess();
  const keepsAddresses = settings.stalls !== undefined;
  const stream = await SampleStream.start({ frequency: settings.frequency, keepsAddresses, onWarning, onSample });
  const stop = (): void => {
    stopping.abort();
  };
  stream.ended.then(stop, stop);
  let startMs = Date.now();
  let due = performance.now() + settings.intervalMs;
  const heap = new HeapTrimmer();
  setInterval(() => {
    v8Listener().compactEarly();
    heap.check();
  }, UPKEEP_MS).unref();
  try {
    await watchStalls(stream);
    send({ kind: 'started' });
    for (const { signal } = stopping; ;) {
      await setTimeout(Math.max(0, due - performance.now()), undefined, { signal }).catch(() => undefined);
      if (signal.aborted) break;
      due = performance.now() + settings.intervalMs;
      startMs = await handOver(stream, startMs);
    }
  } finally {
    await stalls?.close();
    await stream.end();
  }
  await handOver(stream, startMs);
}

port.on('message', (message: ServiceMessage) => {
  if (message.kind === 'stop') stopping.abort();
  else questions.shift()?.(message.labels);
});

// Node closes the files that a worker leaves open.
void profile()
  .catch((error: unknown) => {
    send({ kind: 'failed', status: unavailable(error) });
  })
  .finally(() => {
    port.unref();
  });
