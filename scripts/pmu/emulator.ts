import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { copyFileSync, cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { lockedPackages } from '../bootstrap/npm-packages';
import { ROOT, say } from '../bootstrap/shell';
import { prebuild, prebuildPath, TOOLCHAINS } from '../prebuild';
import { BUILD } from '../support/checkout';
import { buildFixtures } from './fixtures';
import { appendArchive, guestSystem } from './guest-system';

const SILENCE_LIMIT_MS = 600_000;

// With icount the PMU counts instructions exactly while only one CPU runs, so the second starts offline. At shift=1
// each takes two cycles, so that a test can tell the two counters apart.
const MACHINE = '-M virt -cpu max,pauth=off -smp 2 -m 2048 -icount shift=1,sleep=off'.split(' ');
const DEVICES = '-nic none -display none -monitor none -serial stdio -no-reboot'.split(' ');

/** Lays out the package as the guest sees it, in /perf-node. */
function stagePackage(root: string): void {
  prebuild('arm64');
  const dependencies = Object.entries(lockedPackages()).flatMap(([path, entry]) =>
    path.startsWith('node_modules/') && !entry?.dev && !entry?.devOptional && !entry?.link ? path : [],
  );
  const target = join(root, 'perf-node');
  for (const path of ['package.json', 'dist', prebuildPath('arm64'), 'test/pmu', 'test/support', ...dependencies]) {
    cpSync(join(ROOT, path), join(target, path), { recursive: true });
  }
  buildFixtures(`${TOOLCHAINS.arm64}-gcc`, target);
  copyFileSync(join(__dirname, 'init.sh'), join(root, 'init'));
}

async function boot(kernel: string, initramfs: string, files: readonly string[]): Promise<string> {
  const commandLine = `console=ttyAMA0 quiet maxcpus=1 panic=-1 -- ${files.join(' ')}`;
  const system = ['-kernel', kernel, '-initrd', initramfs, '-append', commandLine];
  const qemu = spawn('qemu-system-aarch64', [...MACHINE, ...DEVICES, ...system], { stdio: ['ignore', 'pipe', 2] });
  const watchdog = setTimeout(() => {
    say(`The guest printed nothing for ${SILENCE_LIMIT_MS / 1000} s`);
    qemu.kill('SIGKILL');
  }, SILENCE_LIMIT_MS);
  let consoleOutput = '';
  qemu.stdout?.setEncoding('utf8').on('data', (chunk: string) => {
    const text = chunk.replaceAll('\r', '');
    consoleOutput += text;
    process.stdout.write(text);
    watchdog.refresh();
  });
  await once(qemu, 'close');
  clearTimeout(watchdog);
  return consoleOutput;
}

/** Boots an arm64 machine, runs the test files there, and gives all that its console showed. */
export async function runInGuest(files: readonly string[]): Promise<string> {
  const system = guestSystem();
  const work = join(BUILD, 'pmu-guest');
  const [root, initramfs] = [join(work, 'root'), join(work, 'initramfs')];
  rmSync(work, { recursive: true, force: true });
  try {
    stagePackage(root);
    copyFileSync(system.initramfs, initramfs);
    appendArchive(root, initramfs);
    return await boot(system.kernel, initramfs, files);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}
