import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Failure, output, run, say } from './bootstrap/shell';
import { buildWithCMake } from './build';
import { BUILD } from './support/checkout';
import { installSystemPackages } from './support/system-packages';
import { jest, prepareTests } from './test';

/** The folders of the tests that call the addon, and the files in them that do not. */
const NATIVE_FOLDERS = 'native/|system/|count/|record/|symbols/|perfdata/|events/vendor|service/native-';
/** These test mostly TypeScript. A sanitized Node starts slowly. */
const LEFT_OUT = [
  'count/(metrics|ratios)',
  'perfdata/(check|open|sorter|tracing|validation)',
  'record/(js/preload|targets)',
  'symbols/(build-id-cache|debuginfod|jit/code-table|jit/source-maps)',
  'system/(cgroups|diagnosis)',
].join('|');
const NATIVE_FACING = `test/(?!${LEFT_OUT})(${NATIVE_FOLDERS})`;

/** Laid out as a package, for node-gyp-build to load in place of ours. */
const SANITIZED = join(BUILD, 'sanitize');

/**
 * A copy of Node that loads ASan's runtime first, as that demands. LD_PRELOAD would do the same,
 * but also to perf, the compiler and every workload whose events the tests count.
 */
function sanitizedNode(): string {
  const node = join(SANITIZED, 'node');
  const runtime = output(['g++', '-print-file-name=libasan.so']);
  run(['patchelf', '--add-needed', runtime, '--output', node, process.execPath]);
  return node;
}

/** Runs the native-facing tests, or those that jest's arguments select, under ASan and UBSan. */
export function main(args: string[]): void {
  installSystemPackages('sanitize');
  prepareTests();
  buildWithCMake(join(SANITIZED, 'build'), 'SANITIZE=ON');
  const node = sanitizedNode();
  // Reports go to files, where they count even if the test expected that process to fail. Some tests drop root.
  const reports = mkdtempSync(join(tmpdir(), 'perf-node-sanitizer-'));
  chmodSync(reports, 0o1733);
  const log = `log_path=${join(reports, 'report')}`;
  const env = {
    ...process.env,
    PERF_NODE_PREBUILD: SANITIZED,
    // Node frees little at exit, and the leak checker cannot run under ptrace. V8 handles SIGSEGV for WebAssembly.
    ASAN_OPTIONS: `${log}:detect_leaks=0:allow_user_segv_handler=1`,
    UBSAN_OPTIONS: `${log}:print_stacktrace=1`,
  };
  try {
    const probe = "require('./dist/native/addon').nativeArea(''); fs.readFileSync('/proc/self/maps', 'utf8')";
    if (!output([node, '-p', probe], { env }).includes(join(SANITIZED, 'build'))) {
      throw new Failure('The tests would not load the sanitized addon');
    }
    const passed = jest(args.length > 0 ? args : [NATIVE_FACING], node, env);
    const found = readdirSync(reports);
    for (const report of found) say(readFileSync(join(reports, report), 'utf8'));
    if (!passed || found.length > 0) throw new Failure(`Failed, with ${found.length} sanitizer reports`);
  } finally {
    rmSync(reports, { recursive: true });
  }
}
