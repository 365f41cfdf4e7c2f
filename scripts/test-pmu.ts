import { spawnSync } from 'node:child_process';
import { Failure, ROOT, say } from './bootstrap/shell';
import { build } from './build';
import { runInGuest } from './pmu/emulator';
import { buildFixtures } from './pmu/fixtures';
import { failureOf } from './pmu/verdict';
import { selectFiles } from './support/checkout';
import { closeStrayDescriptors } from './support/descriptors';
import { keepResults, specResults } from './support/results';
import { have, installSystemPackages } from './support/system-packages';
import { withTracefs } from './support/tracefs';

/** perf is asked, so that a fault of ours cannot turn the tests off. */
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
    const [program = '', ...args] = withTracefs([process.execPath, '--test-reporter=spec', file]);
    const { status, stdout } = spawnSync(program, args, { cwd: ROOT, stdio: [0, 'pipe', 2], encoding: 'utf8' });
    process.stdout.write(stdout);
    keepResults(specResults(stdout));
    return status === 0 ? [] : `${file} failed on this machine`;
  });
}

async function runEmulated(files: readonly string[]): Promise<string[]> {
  if (!installSystemPackages('build', 'prebuild', 'emulator') || !have('apt-get')) {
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

/** Runs test/pmu/NAME.pmu.js for each name, or all of them, on this machine's PMU and on an emulated one. */
export async function main(names: string[]): Promise<void> {
  const files = selectFiles('test/pmu', '.pmu.js', names);
  installSystemPackages('build', 'test');
  build();
  const failures = [...runNatively(files), ...(await runEmulated(files))];
  if (failures.length > 0) throw new Failure(failures.join('\n'));
}
