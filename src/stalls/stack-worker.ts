// The thread in which a `StackReader` does its work.
import { type MessagePort, parentPort } from 'node:worker_threads';
import { PerfError, withHint } from '../base/errors';
import { LiveProcess } from '../stacks/live-process';
import { readStacks } from '../stacks/read-stacks';
import { Binaries } from '../symbols/binaries';
import { ownThreadId } from '../system/threads';
import type { Note } from './notes';
import { monotonicMs, type StackReply, type StackRequest } from './stack-reader';

const binaries = new Binaries();

function loadSymbols(tid: number): void {
  const target = new LiveProcess(tid, 'thread', binaries);
  target.addressSpace();
  for (const binary of binaries.all()) binary.symbolAt?.(0);
  target.close();
}

function answer({ tid, onlySymbols }: StackRequest): Note | undefined {
  const startMs = monotonicMs();
  try {
    if (onlySymbols) loadSymbols(tid);
    const [stack] = onlySymbols ? [] : readStacks({ tid }, binaries);
    const scripts = stack?.frames.filter(({ kind, file }) => kind === 'js' && file !== undefined) ?? [];
    const frames = scripts.map(({ name, file, line }) => ({ name: name ?? '', file, line }));
    return stack && { kind: 'stack', pid: stack.pid, tid, startMs, frames };
  } catch (error) {
    if (!(error instanceof PerfError)) throw error;
    if (error.code === 'ERR_NO_SUCH_PROCESS') return undefined;
    return { kind: 'problem', message: `a blocked event loop has no stack: ${withHint(error)}` };
  }
}

const port = parentPort as MessagePort;
// Our own code is never sampled, and this mark keeps it out of the process's log.
Object.defineProperty(process, Symbol.for('perf-node.listening'), { value: true });
port.on('message', (request: StackRequest) => {
  port.postMessage({ note: answer(request) } satisfies StackReply);
});
port.postMessage({ readerTid: ownThreadId() } satisfies StackReply);
