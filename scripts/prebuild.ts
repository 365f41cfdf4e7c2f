import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gypEnvironment, stageSources } from '../native/gyp';
import { Failure, output, ROOT, run, say } from './bootstrap/shell';
import { carriedFolder, carryLibraries } from './support/carried-libraries';
import { BUILD, filesIn, tool } from './support/checkout';
import { whenStale } from './support/stale';
import { have, installSystemPackages } from './support/system-packages';

export const TOOLCHAINS = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };
type Architecture = keyof typeof TOOLCHAINS;

/** As docs/install.md states. */
const GLIBC_FLOOR = '2.34';
/** What Node itself needs, less libstdc++, and the libraries that we carry. */
const ALLOWED_LIBRARY = /^(libc|libm|libdl|libpthread|libgcc_s|ld-linux-[\w-]+|perf-node-\w+)\.so/;

const SOURCES = ['native', 'package-lock.json', 'scripts/prebuild.ts'];

export const prebuildPath = (arch: Architecture): string => `prebuilds/linux-${arch}/perf-node.glibc.node`;

function compile(arch: Architecture): void {
  if (!installSystemPackages('build', 'prebuild')) throw new Failure('A prebuild needs all of them.');
  say(`Building ${prebuildPath(arch)}`);
  const stage = join(BUILD, `prebuild-${arch}`);
  stageSources(stage);
  const compiler = `${TOOLCHAINS[arch]}-g++`;
  const env = {
    ...gypEnvironment(),
    CXX: have('ccache') ? `ccache ${compiler}` : compiler,
    LINK: compiler,
    // libgcc stays shared: Node needs it anyway, and the static one would raise the glibc floor.
    LDFLAGS: '-static-libstdc++',
    npm_config_loglevel: 'error',
  };
  const target = ['--napi', '-t', process.versions.node, '--arch', arch, '--tag-libc'];
  output([tool('prebuildify'), ...target, '--cwd', stage, '--out', ROOT, '--node-gyp', tool('node-gyp')], { env });
  // Only debug sections go: a profiler should be able to name its own functions.
  run([`${TOOLCHAINS[arch]}-strip`, '--strip-debug', prebuildPath(arch)]);
}

export function prebuild(arch: Architecture): void {
  whenStale(`prebuild-${arch}`, SOURCES, [prebuildPath(arch)], () => {
    compile(arch);
  });
}

/** The sonames that an ELF file of any architecture asks the loader for. */
export function neededLibraries(file: string): string[] {
  return output(['readelf', '-d', file]).match(/(?<=\(NEEDED\).*\[).*(?=\])/g) ?? [];
}

function checkPortable(file: string): void {
  const symbols = output(['readelf', '--dyn-syms', '--wide', file]).match(/\S+@GLIBC_[\d.]+/g) ?? [];
  if (symbols.length === 0) throw new Failure(`${file} has no glibc symbol versions to check`);
  const tooNew = (symbol: string) => symbol.replace(/.*_/, '').localeCompare(GLIBC_FLOOR, 'en', { numeric: true }) > 0;
  const excess = [...symbols.filter(tooNew), ...neededLibraries(file).filter((name) => !ALLOWED_LIBRARY.test(name))];
  if (excess.length > 0) throw new Failure(`${file} needs more than glibc ${GLIBC_FLOOR}: ${excess.join(', ')}`);
}

export function prebuildAll(): void {
  carryLibraries();
  for (const arch of ['x64', 'arm64'] as const) {
    prebuild(arch);
    [prebuildPath(arch), ...filesIn(carriedFolder(arch))].forEach(checkPortable);
    say(`The addon and libraries for ${arch} need only glibc ${GLIBC_FLOOR} and libgcc`);
  }
}

/** npm runs a script named prebuild as a hook of `npm run build`. Only npm's process title shows which was meant. */
const calledAsBuildHook = (): boolean => /^npm \S+ build\b/.test(readFileSync(`/proc/${process.ppid}/cmdline`, 'utf8'));

export function main(): void {
  if (!calledAsBuildHook()) prebuildAll();
}
