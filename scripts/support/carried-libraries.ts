// The shared libraries that the tarball carries for systems that lack them. native/support/shared_library.cc loads them.
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Failure, output, ROOT, run, say } from '../bootstrap/shell';
import { BUILD } from './checkout';
import { privateApt } from './private-apt';
import { whenStale } from './stale';
import { installSystemPackages } from './system-packages';

/** The soname in each of Debian's packages. */
const SONAMES = {
  libdw1: 'libdw.so.1',
  libelf1: 'libelf.so.1',
  libzstd1: 'libzstd.so.1',
  zlib1g: 'libz.so.1',
  liblzma5: 'liblzma.so.5',
  'libbz2-1.0': 'libbz2.so.1.0',
};

const ARCHITECTURES = [
  { node: 'x64', debian: 'amd64', folder: 'lib/x86_64-linux-gnu' },
  { node: 'arm64', debian: 'arm64', folder: 'lib/aarch64-linux-gnu' },
] as const;

const LICENCES = 'prebuilds/licences';

const NOTICE = `The files in ../linux-*/lib are shared libraries from Debian's packages, and are not under perf-node's licence.
Each package's copyright file is here, with the licences that it refers to. elfutils is used under the LGPL, version 3.

They were changed only so that no other copy in a process is taken for them: their sonames start with "perf-node-", they
look for each other in their own folder, and elfutils' symbol versions start with PERFNODE_ in place of ELFUTILS_.
To use another build, install it on the system, or put it in the place of the file here.

Their source is at these addresses. On Debian, \`apt-get source NAME=VERSION\` fetches it too.
`;

export const carriedFolder = (arch: string): string => `prebuilds/linux-${arch}/lib`;

/** Our copies get private sonames, or the loader would give them to any code that later asks for the usual one. */
const privateName = (soname: string): string => `perf-node-${soname}`;

/** Copies a library under names that no other copy has. */
function isolate(source: string, target: string): void {
  // libdw uses libelf's internals, so it must bind to our libelf even if the program has loaded another one globally.
  // Renaming the symbol versions ensures that. The new prefix is as long as the old, so nothing in the file moves.
  writeFileSync(target, readFileSync(source, 'latin1').replace(/(?<=\0)ELFUTILS_(?=\d)/g, 'PERFNODE_'), 'latin1');
  const needed = Object.values(SONAMES).flatMap((soname) => ['--replace-needed', soname, privateName(soname)]);
  // patchelf 0.14 makes one kind of change at a time.
  for (const change of [needed, ['--set-soname', basename(target)], ['--set-rpath', '$ORIGIN']]) {
    run(['patchelf', ...change, target]);
  }
}

function copyLicences(copyright: string, name: string): void {
  copyFileSync(copyright, join(ROOT, LICENCES, `${name}.copyright`));
  for (const path of readFileSync(copyright, 'utf8').match(/\/usr\/share\/common-licenses\/[\w.-]*\w/g) ?? []) {
    copyFileSync(path, join(ROOT, LICENCES, basename(path)));
  }
}

/** Takes one package's library and licences, and gives its line of the notice. */
function carry(name: string, soname: string, arch: (typeof ARCHITECTURES)[number], downloads: string): string {
  const file = readdirSync(downloads).find((deb) => deb.startsWith(`${name}_`) && deb.endsWith(`_${arch.debian}.deb`));
  const [archive, unpacked] = [join(downloads, file ?? name), join(downloads, `${name}-${arch.debian}`)];
  run(['dpkg', '-x', archive, unpacked]);
  const library = ['usr', ''].map((prefix) => join(unpacked, prefix, arch.folder, soname)).find(existsSync);
  if (!library) throw new Failure(`${name} for ${arch.debian} holds no ${soname}`);
  isolate(library, join(ROOT, carriedFolder(arch.node), privateName(soname)));
  copyLicences(join(unpacked, 'usr', 'share', 'doc', name, 'copyright'), name);
  const format =
    '${Package} ${Version} (${Architecture}): https://sources.debian.org/src/${source:Package}/${source:Version}/';
  return output(['dpkg-deb', '--show', `--showformat=${format}`, archive]);
}

function fetchAll(folders: readonly string[]): void {
  if (!installSystemPackages('prebuild')) throw new Failure('The libraries need all of them.');
  say(`Fetching ${Object.keys(SONAMES).join(', ')} from Debian`);
  const work = join(BUILD, 'carried-libraries');
  for (const folder of [work, ...folders.map((path) => join(ROOT, path))]) {
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
  }
  const options = privateApt(join(work, 'apt'), 'amd64', 'arm64');
  const wanted = ARCHITECTURES.flatMap((arch) =>
    Object.entries(SONAMES).map(([name, soname]) => ({ name, soname, arch })),
  );
  run(['apt-get', '-qq', ...options, 'download', ...wanted.map(({ name, arch }) => `${name}:${arch.debian}`)], {
    cwd: work,
  });
  const lines = wanted.map(({ name, soname, arch }) => carry(name, soname, arch, work));
  writeFileSync(join(ROOT, LICENCES, 'NOTICE'), `${NOTICE}\n${lines.join('\n')}\n`);
  rmSync(work, { recursive: true });
}

export function carryLibraries(): void {
  const folders = [LICENCES, ...ARCHITECTURES.map(({ node }) => carriedFolder(node))];
  // With package.json among the inputs, each release gets Debian's latest fixes.
  whenStale('carried-libraries', ['package.json', 'scripts/support/carried-libraries.ts'], folders, () => {
    fetchAll(folders);
  });
}
