import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { gypEnvironment } from '../native/gyp-environment';
import { Failure, output, ROOT, run, say } from './bootstrap/shell';
import { BUILD, tool } from './support/checkout';
import { whenStale } from './support/stale';
import { have, installSystemPackages } from './support/system-packages';

export const TOOLCHAINS = { x64: 'x86_64-linux-gnu', arm64: 'aarch64-linux-gnu' };
type Architecture = keyof typeof TOOLCHAINS;

/** As docs/install.md states. */
const GLIBC_FLOOR = '2.34';
/** What Node itself needs, less libstdc++. */
const ALLOWED_LIBRARY = /^(libc|libm|libdl|libpthread|libgcc_s|ld-linux-[\w-]+)\.so/;

const SOURCES = ['native', 'binding.gyp', 'package.json'];

export const prebuildPath = (arch: Architecture): string => `prebuilds/linux-${arch}/perf-node.glibc.node`;

function compile(arch: Architecture): void {
  if (!installSystemPackages('build', 'prebuild')) throw new Failure('A prebuild needs all of them.');
  say(`Building ${prebuildPath(arch)}`);
  // node-gyp erases the build/ beside binding.gyp, so it gets a copy of the sources.
  const stage = join(BUILD, `prebuild-${arch}`);
  rmSync(stage, { recursive: true, force: true });
  for (const source of SOURCES) cpSync(join(ROOT, source), join(stage, source), { recursive: true });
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
  whenStale(`prebuild-${arch}`, [...SOURCES, 'package-lock.json', 'scripts/prebuild.ts'], [prebuildPath(arch)], () => {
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
  say(`${file} needs only glibc ${GLIBC_FLOOR} and libgcc`);
}

export function prebuildAll(): void {
  for (const arch of ['x64', 'arm64'] as const) {
    prebuild(arch);
    checkPortable(prebuildPath(arch));
  }
}

/** npm takes a script named prebuild for a hook of `npm run build`. Only its process title tells the two apart. */
const calledAsBuildHook = (): boolean => /^npm \S+ build\b/.test(readFileSync(`/proc/${process.ppid}/cmdline`, 'utf8'));

export function main(): void {
  if (!calledAsBuildHook()) prebuildAll();
}
