// `node -r perf-node/register app.js` keeps the names of the program's code ready for a later `record -p` or `stack`.
import { holdOwnLog } from './record/js/own-log';

try {
  holdOwnLog();
} catch {
  // A service must start even where it cannot be profiled. Whoever attaches is told that it has no names.
}
