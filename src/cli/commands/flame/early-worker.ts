// The thread of an `EarlyAnalysis`. Until the recording ends it works only while a CPU is spare, as it must not slow
// the program that is being measured.
import { closeSync, openSync, readSync } from 'node:fs';
import { type MessagePort, parentPort, receiveMessageOnPort, workerData } from 'node:worker_threads';
import { messagesOf, type Warning } from '../../../base/warning';
import { LOOK_PAUSE_MS, SpareCpuWatch } from '../../../system/spare-cpu';
import { answererFor } from './answer';
import type { EarlyMessage, EarlyTask } from './early-analysis';

const PAUSE_FOR_DATA_MS = 100;
const PIECE_BYTES = 256 << 10;

const port = parentPort as MessagePort;
const { path, options, question, ended } = workerData as EarlyTask;
const spareCpu = new SpareCpuWatch();
const hasEnded = (): boolean => Atomics.load(ended, 0) === 1;

function send(message: EarlyMessage): void {
  port.postMessage(message);
}

function waitForSpareCpu(): void {
  while (!hasEnded() && !spareCpu.look()) Atomics.wait(ended, 0, 0, LOOK_PAUSE_MS);
}

// eslint-disable-next-line @typescript-eslint/require-await -- a recording is read from an async iterable
async function* growingFile(): AsyncGenerator<Buffer> {
  const fd = openSync(path, 'r');
  const piece = Buffer.allocUnsafe(PIECE_BYTES);
  try {
    for (let position = 0; ;) {
      const isWhole = hasEnded();
      const size = readSync(fd, piece, 0, piece.length, position);
      position += size;
      if (isWhole) send(position);
      if (size > 0) yield piece.subarray(0, size);
      else if (isWhole) return;
      else Atomics.wait(ended, 0, 0, PAUSE_FOR_DATA_MS);
      waitForSpareCpu();
    }
  } finally {
    closeSync(fd);
  }
}

async function whenSpare<Result>(step: () => Promise<Result>): Promise<Result> {
  waitForSpareCpu();
  return step();
}

async function analyse(): Promise<void> {
  const { Recording } = await whenSpare(() => import('../../../perfdata/recording'));
  const { loadModel } = await whenSpare(() => import('../../../profile/load'));
  const { weightyWarnings } = await import('../../../profile/doubts');
  const answerFrom = await whenSpare(() => answererFor(question));
  const recording = await Recording.open(growingFile());
  // Reading yields to the event loop every few milliseconds, which lets this timer pause it.
  const timer = setInterval(waitForSpareCpu, 1);
  // Give up on a perf map or a jitdump. It is read only once, and may still be incomplete.
  const onRuntimeFile = (): never => process.exit();
  const model = await loadModel(recording, { ...options, onRuntimeFile });
  clearInterval(timer);
  if (recording.warnings.length > 0) return;
  const warnings = messagesOf(weightyWarnings(model));
  model.warnings.unshift(...(receiveMessageOnPort(port)?.message as Warning[]));
  send({ answer: answerFrom(model), warnings });
}

void analyse();
