import { type Sanitizer, testWithSanitizer } from './support/sanitizer';
import { jest } from './test';

/** The folders of the tests that call the addon, and the files in them that do not. */
const NATIVE_FOLDERS =
  'native/|system/|count/|record/|samples/|stacks/|javascript/|symbols/|perfdata/|profile/flat|probe/(targets|variables)|annotate/instructions|events/vendor|trace/|service/native-';
/** These test mostly TypeScript. A sanitized Node starts slowly. */
const LEFT_OUT = [
  'count/metrics/',
  'perfdata/(check|open|sorter|tracing|validation)',
  'record/(js/(preload|command)|targets|endings|coverage|formats)',
  'samples/tasks',
  'symbols/(build-id-cache|debuginfod|files)',
  'javascript/(code-table|source-maps)',
  'system/(cgroups|diagnosis)',
].join('|');
const NATIVE_FACING = `test/(?!${LEFT_OUT})(${NATIVE_FOLDERS})`;

export const MEMORY: Sanitizer = {
  folder: 'sanitize',
  checks: 'address,undefined',
  runtime: 'libasan.so',
  options: {
    // Node frees little at exit, and the leak checker cannot run under ptrace. V8 handles SIGSEGV for WebAssembly.
    // With the default quarantine and trace depth, V8's own allocations would take a third of the time.
    ASAN_OPTIONS: 'detect_leaks=0:allow_user_segv_handler=1:quarantine_size_mb=8:malloc_context_size=4',
    UBSAN_OPTIONS: 'print_stacktrace=1',
  },
  reportsIn: (log) => [log],
};

/** Runs the native-facing tests, or those that jest's arguments select, under ASan and UBSan. */
export function main(args: string[]): void {
  testWithSanitizer(MEMORY, (node, env) => jest(args.length > 0 ? args : [NATIVE_FACING], node, env));
}
