import { ownV8Support } from '../../javascript/v8-support';
import { v8Listener } from '../../native/v8';
import { v8Heap } from '../../native/v8-heap';

/** V8 allows one listener per isolate. This mark tells the preload and other copies of the package that ours is set. */
const LISTENING = Symbol.for('perf-node.listening');
const DEFAULT_LIMIT_KB = 32 * 1024;

let holders = 0;

function limitKb(): number {
  const asked = Number(process.env.PERF_NODE_JIT_LOG_KB);
  return asked > 0 ? Math.min(asked, 2 ** 30) : DEFAULT_LIMIT_KB;
}

/**
 * Logs the code of this thread, in memory, until the returned function is called. Gives an errno if it cannot.
 * If `heapIsRead` by the recorder, only new code is logged, which WebAssembly needs for its names. The program then
 * neither pauses for a walk of its heap nor has V8's flags changed.
 */
export function holdOwnLog(heapIsRead = false): (() => void) | number {
  if (holders === 0) {
    if (LISTENING in process) return () => undefined;
    const onlyNew = ownV8Support()?.heap === true && heapIsRead && v8Heap().refusal(process.pid) === 0;
    const result = v8Listener().listen('', limitKb(), onlyNew);
    if (result < 0) return -result;
    if (!onlyNew) v8Listener().separateInterpretedFrames();
    Object.defineProperty(process, LISTENING, { value: true, configurable: true });
  }
  holders++;
  return () => {
    if (--holders > 0) return;
    v8Listener().stopListening();
    Reflect.deleteProperty(process, LISTENING);
  };
}
