// The perf that the `report` and `script` benchmarks compare with. It reads recordings much faster than Debian 12's.
import { renameSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { run } from '../bootstrap/shell';
import { cached } from './downloads';
import { extractSource, SOURCE } from './kernel-source';
import { installSystemPackages } from './system-packages';

const WANTED = ['Makefile', 'tools', 'scripts', 'arch/*/include/uapi', 'arch/*/tools', 'include/uapi'];
/** Features that `report --stdio` and `script` do not use. */
const LEFT_OUT = [
  'JEVENTS',
  'LIBTRACEEVENT',
  'LIBBPF',
  'LIBPYTHON',
  'LIBPERL',
  'SLANG',
  'JVMTI',
  'LIBLLVM',
  'CAPSTONE',
];

/** A folder that holds `perf`. */
export function peerPerf(): string {
  return cached(`perf-${SOURCE}-${process.arch}`, (folder) => {
    installSystemPackages('peer');
    const tree = join(folder, 'tree');
    run(['mkdir', tree]);
    extractSource(tree, WANTED);
    const flags = ['WERROR=0', 'DEBUG=0', 'EXTRA_CFLAGS=-g0', ...LEFT_OUT.map((part) => `NO_${part}=1`)];
    run(['make', '-s', `-j${availableParallelism()}`, '-C', 'tools/perf', ...flags, 'perf'], { cwd: tree });
    renameSync(join(tree, 'tools/perf/perf'), join(folder, 'perf'));
    rmSync(tree, { recursive: true });
  });
}
