import { mkdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { ROOT, run } from '../bootstrap/shell';
import { filesIn, NODE_API_INCLUDE } from '../support/checkout';

const ADDON_FLAGS = ['-shared', '-fPIC', '-isystem', NODE_API_INCLUDE];

/**
 * Compiles test/pmu/fixtures/*.c into build/pmu-fixtures of the given copy of the package. Each line
 * `// build NAME: FLAGS` of a source makes one file, which is an addon if NAME ends in .node.
 * Without such a line NAME.c makes the program NAME.
 */
export function buildFixtures(compiler: string, packageRoot: string): void {
  const folder = join(packageRoot, 'build', 'pmu-fixtures');
  mkdirSync(folder, { recursive: true });
  for (const source of filesIn('test/pmu/fixtures').filter((file) => file.endsWith('.c'))) {
    const lines = [...readFileSync(join(ROOT, source), 'utf8').matchAll(/^\/\/ build (\S+):(.*)$/gm)];
    const builds = lines.length > 0 ? lines.map((line) => line.slice(1)) : [[basename(source, '.c')]];
    for (const [name = '', flags = ''] of builds) {
      const kind = name.endsWith('.node') ? ADDON_FLAGS : [];
      run([compiler, source, '-O1', '-pthread', ...kind, ...(flags.match(/\S+/g) ?? []), '-o', join(folder, name)]);
    }
  }
}
