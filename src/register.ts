// `node -r perf-node/register app.js` keeps the names of the program's code ready for a later `record -p` or `stack`.
import { v8Listener } from './native/v8';
import { holdOwnLog } from './record/js/own-log';

try {
  holdOwnLog();
  // Node's timers, streams and the like were compiled before now, and would share one nameless interpreter frame.
  if (module.isPreloading) v8Listener().dropBytecode();
} catch {
  // A service must start even where it cannot be profiled. Whoever attaches is told that it has no names.
}
