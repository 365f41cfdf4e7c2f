// `node -r perf-node/register app.js` keeps the names of the program's code ready for a later `record -p` or `stack`.
import { v8Listener } from './native/v8';
import { holdOwnLog } from './record/js/own-log';

try {
  holdOwnLog();
  // Node's own modules were compiled before this ran, and would share one nameless interpreter frame. Recompile them.
  if (module.isPreloading) v8Listener().dropBytecode();
} catch {
  // A service must start even if it cannot be profiled. A profiler that attaches later reports the missing names.
}
