import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { delimiter, isAbsolute, join } from 'node:path';
import { Failure, output, run, say } from '../bootstrap/shell';
import { BUILD } from './checkout';
import { cached } from './downloads';

/** Debian's name for each package, and a program or file that shows it to be there on any distribution. */
const PACKAGES = {
  build: {
    'g++': 'g++',
    cmake: 'cmake',
    'ninja-build': 'ninja',
    // Only the library is needed, not the headers. Its own package has a version in its name, so this one pulls it in.
    'libcapstone-dev': '/usr/include/capstone',
    'libdw-dev': '/usr/include/elfutils/libdwfl.h',
    'libpfm4-dev': '/usr/include/perfmon/pfmlib.h',
  },
  test: {
    binutils: 'readelf',
    bsdutils: 'script',
    bubblewrap: 'bwrap',
    chromium: 'chromium',
    clang: 'clang',
    debuginfod: 'debuginfod',
    dwz: 'dwz',
    elfutils: 'eu-stack',
    fish: 'fish',
    gdb: 'gdb',
    git: 'git',
    'golang-go': 'go',
    iproute2: 'ip',
    less: 'less',
    libbpf1: '/usr/share/doc/libbpf1',
    'linux-perf': 'perf',
    lld: 'ld.lld',
    locales: '/usr/share/i18n/locales/de_DE',
    make: 'make',
    mold: 'mold',
    python3: 'python3',
    strace: 'strace',
    tmux: 'tmux',
    'xz-utils': 'xz',
    zsh: 'zsh',
    zstd: 'zstd',
  },
  prebuild: {
    make: 'make',
    patchelf: 'patchelf',
    python3: 'python3',
    ...(process.arch === 'arm64'
      ? { 'g++-x86-64-linux-gnu': 'x86_64-linux-gnu-g++' }
      : { 'g++-aarch64-linux-gnu': 'aarch64-linux-gnu-g++' }),
  },
  emulator: { cpio: 'cpio', 'qemu-system-arm': 'qemu-system-aarch64' },
  lint: { 'clang-format': 'clang-format', 'clang-tidy': 'clang-tidy' },
  bench: { wrk: 'wrk' },
  peer: { flex: 'flex', bison: 'bison' },
  sanitize: { patchelf: 'patchelf' },
};

export const OPTIONAL_HEADERS = Object.values(PACKAGES.build).filter((sign) => sign.endsWith('.h'));

type Purpose = keyof typeof PACKAGES;

/** Whether a file, or a program on PATH, exists. */
export function have(name: string): boolean {
  if (isAbsolute(name)) return existsSync(name);
  return (process.env.PATH ?? '').split(delimiter).some((folder) => existsSync(join(folder, name)));
}

function missingPackages(purposes: readonly Purpose[]): string[] {
  const packages = new Map(purposes.flatMap((purpose) => Object.entries(PACKAGES[purpose])));
  return [...packages].flatMap(([name, sign]) => (have(sign) ? [] : name));
}

const sudo = (): string[] => (process.getuid?.() === 0 ? [] : ['sudo']);
const apt = (): string[] => [
  ...sudo(),
  'env',
  'DEBIAN_FRONTEND=noninteractive',
  'apt-get',
  '-qq',
  '-o',
  'DPkg::Lock::Timeout=600',
];

function installWithApt(names: readonly string[]): void {
  if (!sudo().every(have)) return;
  say(`Installing system packages with ${[...sudo(), 'apt-get'].join(' ')}: ${names.join(' ')}`);
  attempt(() => run([...apt(), 'update']));
  attempt(() => {
    // A distribution derived from Debian may lack a name, and one unknown name would stop the others.
    const known = new Set(output(['apt-cache', 'pkgnames']).split('\n'));
    output([...apt(), 'install', '-y', '--no-install-recommends', ...names.filter((name) => known.has(name))]);
  });
}

function attempt(step: () => void): void {
  try {
    step();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    say(error.message);
  }
}

/**
 * Installs what is missing, or lists it where that cannot be done, and says whether everything is there.
 * Much works without: the addon builds without the libraries, and tests skip. In CI nothing may be missing.
 */
export function installSystemPackages(...purposes: Purpose[]): boolean {
  const wanted = missingPackages(purposes);
  if (wanted.length > 0 && have('apt-get')) installWithApt(wanted);
  const missing = missingPackages(purposes);
  if (missing.length === 0) return true;
  const request = `Please install these system packages (the names are Debian's): ${missing.join(' ')}`;
  if (process.env.CI) throw new Failure(request);
  say(request);
  return false;
}

/** Unpacks one of Debian's packages into an empty folder, without installing it. */
export function downloadPackage(name: string, cwd: string): void {
  if (!output(['apt-cache', 'pkgnames', name])) run([...apt(), 'update']);
  run(['apt-get', '-qq', '-o', 'APT::Sandbox::User=root', 'download', name], { cwd });
  const [archive = ''] = readdirSync(cwd);
  run(['dpkg', '-x', archive, '.'], { cwd });
  rmSync(join(cwd, archive));
}

/** Links Debian's Prometheus as build/prometheus. It is only unpacked, since installing it would start a server. */
export function unpackPrometheus(): void {
  const link = join(BUILD, 'prometheus');
  if (existsSync(link) || !have('apt-get')) return;
  const unpack = (cwd: string): void => {
    downloadPackage('prometheus', cwd);
  };
  const linkIt = (): void => {
    mkdirSync(BUILD, { recursive: true });
    rmSync(link, { force: true });
    symlinkSync(join(cached(`prometheus-${process.arch}`, unpack), 'usr', 'bin', 'prometheus'), link);
  };
  if (process.env.CI) linkIt();
  else attempt(linkIt);
}
