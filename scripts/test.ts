import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { ROOT } from './bootstrap/shell';
import { build } from './build';
import { tool } from './support/checkout';
import { closeStrayDescriptors } from './support/descriptors';
import { installTestNodes } from './support/downloads';
import { withJestResults } from './support/results';
import { installSystemPackages, unpackPrometheus } from './support/system-packages';
import { withTracefs } from './support/tracefs';
import { main as testPmu } from './test-pmu';

export function prepareTests(): void {
  installSystemPackages('build', 'test');
  build();
  installTestNodes();
  unpackPrometheus();
}

/** For tests that use no registry. Reading an extra CA file can double the time that each Node takes to start. */
export const offlineEnvironment = (): NodeJS.ProcessEnv => ({ ...process.env, NODE_EXTRA_CA_CERTS: undefined });

/** Runs jest under the given Node, and says whether it passed. */
export function jest(args: readonly string[], node = process.execPath, env = process.env): boolean {
  closeStrayDescriptors();
  // Left to itself jest spares one CPU, which on a small machine is half of them.
  const chosen = args.some((arg) => /^(-i|-w|--runInBand|--maxWorkers)/.test(arg));
  const workers = chosen ? [] : [`--maxWorkers=${availableParallelism()}`];
  return withJestResults((flags) => {
    const [program = '', ...rest] = withTracefs([node, tool('jest'), ...workers, ...flags, ...args]);
    return spawnSync(program, rest, { cwd: ROOT, env, stdio: 'inherit' }).status === 0;
  });
}

/** Arguments go to jest. With none, the tests of hardware counters follow. */
export async function main(args: string[]): Promise<void> {
  prepareTests();
  if (!jest(args, process.execPath, offlineEnvironment())) process.exitCode = 1;
  if (args.length === 0) await testPmu([]);
}
