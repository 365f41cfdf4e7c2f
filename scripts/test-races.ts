import { addonReports, withSourceLines } from './support/race-reports';
import { type Sanitizer, testWithSanitizer } from './support/sanitizer';
import { jest } from './test';

export const THREADS: Sanitizer = {
  folder: 'races',
  checks: 'thread',
  runtime: 'libtsan.so',
  // The reports in the log decide the result, so the sanitizer must not change the exit status.
  options: { TSAN_OPTIONS: 'exitcode=0:symbolize=0:atexit_sleep_ms=0' },
  reportsIn: (log, addon) => addonReports(log).map((report) => withSourceLines(report, addon)),
};

/** Runs test/races under ThreadSanitizer. Only the processes that those tests start need the sanitized Node. */
export function main(args: string[]): void {
  testWithSanitizer(THREADS, (_, env) => jest([...args, '--testMatch', '**/*.races.js'], process.execPath, env));
}
