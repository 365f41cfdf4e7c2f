import { chmodSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Failure, output, run, say } from '../bootstrap/shell';
import { buildWithCMake } from '../build';
import { offlineEnvironment, prepareTests } from '../test';
import { BUILD } from './checkout';
import { suiteNode } from './downloads';
import { keepResults } from './results';
import { installSystemPackages } from './system-packages';

export interface Sanitizer {
  /** Under build/. It is laid out as a package, for node-gyp-build to load in place of ours. */
  folder: string;
  /** The value of -fsanitize. */
  checks: string;
  runtime: string;
  /** By environment variable. */
  options: Record<string, string>;
  /** The reports that count, of those in one process's log. */
  reportsIn: (log: string, addon: string) => string[];
}

/**
 * A copy of Node that loads the sanitizer's runtime first, as the runtime requires. LD_PRELOAD would also load it into
 * perf, the compiler and every workload whose events the tests count.
 */
function sanitizedNode(folder: string, runtime: string): string {
  const node = join(folder, 'node');
  run(['patchelf', '--add-needed', output(['g++', `-print-file-name=${runtime}`]), '--output', node, suiteNode()]);
  return node;
}

export function buildSanitized({ folder, checks }: Sanitizer): void {
  buildWithCMake(join(BUILD, folder, 'build'), `SANITIZERS:STRING=${checks}`);
}

/** Builds the addon with a sanitizer and runs `test` with it. Any report is a failure. */
export function testWithSanitizer(sanitizer: Sanitizer, test: (node: string, env: NodeJS.ProcessEnv) => boolean): void {
  installSystemPackages('sanitize');
  prepareTests();
  const folder = join(BUILD, sanitizer.folder);
  buildSanitized(sanitizer);
  const addon = join(folder, 'build', 'Release', 'perf_node.node');
  const node = sanitizedNode(folder, sanitizer.runtime);
  // Reports go to files, where they count even if the test expected that process to fail. Some tests drop root.
  const reports = mkdtempSync(join(tmpdir(), 'perf-node-sanitizer-'));
  chmodSync(reports, 0o1733);
  const env: NodeJS.ProcessEnv = { ...offlineEnvironment(), PERF_NODE_PREBUILD: folder };
  for (const [name, value] of Object.entries(sanitizer.options)) env[name] = `log_path=${reports}/report:${value}`;
  try {
    const probe = "require('./dist/native/addon').nativeArea(''); fs.readFileSync('/proc/self/maps', 'utf8')";
    if (!output([node, '-p', probe], { env }).includes(addon)) {
      throw new Failure('The tests would not load the sanitized addon');
    }
    const passed = test(node, env);
    const found = readdirSync(reports).flatMap((log) =>
      sanitizer.reportsIn(readFileSync(join(reports, log), 'utf8'), addon),
    );
    for (const report of found) say(report);
    keepResults({ failures: found.map((message) => ({ name: "a sanitizer's report", message })) });
    if (!passed || found.length > 0) throw new Failure(`Failed, with ${found.length} sanitizer reports`);
  } finally {
    rmSync(reports, { recursive: true });
  }
}
