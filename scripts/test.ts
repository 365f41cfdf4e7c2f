import { spawnSync } from 'node:child_process';
import { availableParallelism } from 'node:os';
import { delimiter, dirname } from 'node:path';
import { ROOT } from './bootstrap/shell';
import { build } from './build';
import { inBackground, task } from './support/background';
import { tool } from './support/checkout';
import { closeStrayDescriptors } from './support/descriptors';
import { installTestNodes, suiteNode } from './support/downloads';
import { withJestResults } from './support/results';
import { installSystemPackages, unpackPrometheus } from './support/system-packages';
import { withTracefs } from './support/tracefs';
import { linkVendorTables } from './support/vendor-tables';
import { installEmulator, testNatively } from './test-pmu';

export function prepareTests(): void {
  installSystemPackages('build', 'test');
  build();
  installTestNodes();
  unpackPrometheus();
  linkVendorTables();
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

/** Runs jest under the chosen Node, which is then also the `node` of the shells that tests start. */
export function suite(args: readonly string[]): boolean {
  const node = suiteNode();
  return jest(args, node, { ...offlineEnvironment(), PATH: [dirname(node), process.env.PATH].join(delimiter) });
}

/** Arguments go to jest. With none, the tests of hardware counters run too. */
export async function main(args: string[]): Promise<void> {
  prepareTests();
  if (args.length > 0) {
    if (!suite(args)) process.exitCode = 1;
    return;
  }
  installEmulator();
  // Time in the guest is counted in instructions, so load changes none of its results.
  const emulation = inBackground(task('test-emulated'), 0);
  const passed = suite([]);
  const { succeeded, output } = await emulation;
  process.stdout.write(output);
  if (!passed || !succeeded) process.exitCode = 1;
  // These have the machine's counters to themselves.
  testNatively();
}
