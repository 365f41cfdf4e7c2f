import { v8Listener } from '../../native/v8';

/** V8 has room for one listener in an isolate. The mark tells the preload and other copies of the package. */
const LISTENING = Symbol.for('perf-node.listening');
const DEFAULT_LIMIT_KB = 32 * 1024;

let holders = 0;

function limitKb(): number {
  const asked = Number(process.env.PERF_NODE_JIT_LOG_KB);
  return asked > 0 ? Math.min(asked, 2 ** 30) : DEFAULT_LIMIT_KB;
}

/** Logs the code of this thread, in memory, until the returned function is called. Gives an errno if it cannot. */
export function holdOwnLog(): (() => void) | number {
  if (holders === 0) {
    if (LISTENING in process) return () => undefined;
    const result = v8Listener().listen('', limitKb());
    if (result < 0) return -result;
    v8Listener().separateInterpretedFrames();
    Object.defineProperty(process, LISTENING, { value: true, configurable: true });
  }
  holders++;
  return () => {
    if (--holders > 0) return;
    v8Listener().stopListening();
    Reflect.deleteProperty(process, LISTENING);
  };
}
