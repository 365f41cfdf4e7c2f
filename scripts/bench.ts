import { spawnSync } from 'node:child_process';
import { availableParallelism, cpus, loadavg, release, totalmem } from 'node:os';
import { join } from 'node:path';
import { output, ROOT } from './bootstrap/shell';
import { selectFiles } from './support/checkout';
import { peerPerf } from './support/peer-perf';
import { installSystemPackages } from './support/system-packages';
import { withTracefs } from './support/tracefs';
import { prepareTests } from './test';

function describeMachine(): string {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const hardware = `${cpus()[0]?.model ?? process.arch}, ${availableParallelism()} CPUs, ${memory}`;
  const software = `Linux ${release()}, Node ${process.version}`;
  return `${hardware}, load average ${loadavg()[0]?.toFixed(1) ?? 'unknown'}\n${software}`;
}

const BESIDE_NEWER_PERF = /\/(report|script|flame)\.bench/;

const isSoak = (file: string): boolean => file.endsWith('-soak.bench.ts');

/** Runs bench/AREA.bench.ts for each area named, or for all but the soaks, each in a process of its own. */
export function main(areas: string[]): void {
  const files = selectFiles('bench', '.bench.ts', areas).filter((file) => areas.length > 0 || !isSoak(file));
  installSystemPackages('bench');
  prepareTests();
  console.log(describeMachine());
  // Reading an extra CA file can double Node's start-up time, which would flatter every ratio to `node -e 0`.
  const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined, LC_ALL: 'C', PERF_CONFIG: '/dev/null' };
  const node = [process.execPath, '--expose-gc', '-r', join(__dirname, 'bootstrap', 'typescript.js')];
  for (const file of files) {
    const PATH = BESIDE_NEWER_PERF.test(file) ? `${peerPerf()}:${process.env.PATH}` : process.env.PATH;
    console.log(`\n${file} (${output(['perf', '--version'], { env: { PATH } })})`);
    const [program = '', ...args] = withTracefs([...node, file]);
    const { status, signal } = spawnSync(program, args, {
      cwd: ROOT,
      env: { ...env, PATH, SYSTEM_PATH: process.env.PATH },
      stdio: 'inherit',
    });
    if (signal) console.log(`  killed by ${signal}`);
    if (status !== 0) process.exitCode = 1;
  }
}
