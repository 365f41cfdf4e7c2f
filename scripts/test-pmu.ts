import { spawnSync } from 'node:child_process';
import { Failure, ROOT, say } from './bootstrap/shell';
import { build } from './build';
import { runInGuest } from './pmu/emulator';
import { buildFixtures } from './pmu/fixtures';
import { failureOf } from './pmu/verdict';
import { selectFiles } from './support/checkout';
import { closeStrayDescriptors } from './support/descriptors';
import { installTestNodes, NODE_VARIABLE, suiteNode } from './support/downloads';
import { keepResults, specResults } from './support/results';
import { have, installSystemPackages } from './support/system-packages';
import { withTracefs } from './support/tracefs';

/** Asks perf, so that a bug in perf-node cannot turn the tests off. */
function hasHardwareCounters(): boolean {
  const { status, stderr } = spawnSync('perf', ['stat', '-x,', '-e', 'instructions:u', 'true'], { encoding: 'utf8' });
  return status === 0 && /^[1-9]\d*,/m.test(stderr);
}

function runNatively(files: readonly string[]): string[] {
  if (!hasHardwareCounters()) {
    for (const file of files) say(`${file} on this machine: skipped [needs a hardware PMU]`);
    keepResults({ skipped: files.length });
    return [];
  }
  buildFixtures('gcc', ROOT);
  closeStrayDescriptors();
  return files.flatMap((file) => {
    say(`# ${file} on this machine`);
    const [program = '', ...args] = withTracefs([suiteNode(), '--test-reporter=spec', file]);
    const { status, stdout } = spawnSync(program, args, { cwd: ROOT, stdio: [0, 'pipe', 2], encoding: 'utf8' });
    process.stdout.write(stdout);
    keepResults(specResults(stdout));
    return status === 0 ? [] : `${file} failed on this machine`;
  });
}

/** Says whether the emulated machine can run. */
export const installEmulator = (): boolean => installSystemPackages('build', 'prebuild', 'emulator') && have('apt-get');

async function runEmulated(files: readonly string[]): Promise<string[]> {
  if (!installEmulator()) {
    for (const file of files) say(`${file} under emulation: skipped [needs QEMU, a cross compiler and Debian's apt]`);
    keepResults({ skipped: files.length });
    return [];
  }
  const consoleOutput = await runInGuest(files);
  keepResults(specResults(consoleOutput));
  return files.flatMap((file) => {
    const failure = failureOf(file, consoleOutput);
    return failure ? `${file} ${failure} under emulation` : [];
  });
}

const testFiles = (names: readonly string[] = []): string[] => selectFiles('test/pmu', '.pmu.js', names);

function expectNone(failures: readonly string[]): void {
  if (failures.length > 0) throw new Failure(failures.join('\n'));
}

export function testNatively(): void {
  expectNone(runNatively(testFiles()));
}

export async function testEmulated(): Promise<void> {
  expectNone(await runEmulated(testFiles()));
}

/** Runs test/pmu/NAME.pmu.js for each name, or all of them, on this machine's PMU and on an emulated one. */
export async function main(names: string[]): Promise<void> {
  const files = testFiles(names);
  installSystemPackages('build', 'test');
  build();
  if (process.env[NODE_VARIABLE]) installTestNodes();
  expectNone([...runNatively(files), ...(await runEmulated(files))]);
}
