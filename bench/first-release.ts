// Release 0.1.0, as a peer for the benchmarks.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run, succeeds } from '../scripts/bootstrap/shell';
import { cached } from '../scripts/support/downloads';

const COMMIT = '0c1490a';

/** The folder of that release, built once outside the checkout. Undefined if the history does not reach back to it. */
export function firstRelease(): string | undefined {
  if (!succeeds(['git', '-C', ROOT, 'cat-file', '-e', COMMIT])) return undefined;
  return cached(`release-0.1.0-${process.arch}`, (cwd) => {
    run(['git', 'archive', '-o', join(cwd, 'source.tar'), COMMIT]);
    run(['tar', '-xf', 'source.tar'], { cwd });
    run(['npm', 'run', 'build'], { cwd });
    run(['npm', 'prune', '--omit=dev', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd });
    for (const unused of ['source.tar', 'build/CMakeFiles']) rmSync(join(cwd, unused), { recursive: true });
  });
}
