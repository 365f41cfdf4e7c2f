// The thread in which a `StackReader` does its work.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { PerfError, withHint } from '../base/errors';
import { readStacks } from '../stacks/read-stacks';
import { Binaries } from '../symbols/binaries';
import { HeapTrimmer } from '../system/heap-trimmer';
import { ownThreadId } from '../system/threads';
import type { Note } from './notes';
import { monotonicMs, type StackReply } from './stack-reader';

// Wait for a thread in a call such as `fsync` to stop. Until then too few registers are known to find JavaScript.
const reads = { binaries: new Binaries(), uninterruptibleMs: 2000 };

function answer(tid: number): Note | undefined {
  const startMs = monotonicMs();
  try {
    const [stack] = readStacks({ tid }, reads);
    // The thread has woken meanwhile, so this stack does not show where it was blocked.
    if (stack?.frames[0]?.kind !== 'native') return undefined;
    const scripts = stack.frames.filter(({ kind, file }) => kind === 'js' && file !== undefined);
    const frames = scripts.map(({ name, file, line }) => ({ name: name ?? '', file, line }));
    return { kind: 'stack', pid: stack.pid, tid, startMs, frames };
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    if (error.code === 'ERR_NO_SUCH_PROCESS') return undefined;
    return { kind: 'problem', message: `a blocked event loop has no stack: ${withHint(error)}` };
  }
}

const port = parentPort as MessagePort;
// Our own code is never sampled, and this mark keeps it out of the process's log.
Object.defineProperty(process, Symbol.for('perf-node.listening'), { value: true });
port.on('message', (tid: number) => {
  port.postMessage({ note: answer(tid) } satisfies StackReply);
});
port.postMessage({ readerTid: ownThreadId() } satisfies StackReply);
const heap = new HeapTrimmer();
port.on('message', heap.check.bind(heap));
