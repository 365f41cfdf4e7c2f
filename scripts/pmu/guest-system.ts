import { createHash } from 'node:crypto';
import { copyFileSync, existsSync, mkdirSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { Failure, output, run } from '../bootstrap/shell';
import { neededLibraries } from '../prebuild';
import { cached, fetchNode, NODE_VERSIONS } from '../support/downloads';
import { privateApt } from '../support/private-apt';

/** The guest's programs and the libraries that are loaded by name. What they link to comes with them. */
const CONTENT = {
  packages: [
    'busybox-static',
    'libbpf1',
    'libcapstone4',
    'libdw1',
    'libstdc++6',
    'libzstd1',
    'linux-perf',
    'util-linux',
  ],
  programs: ['busybox', 'perf', 'setpriv', 'taskset'],
  libraries: ['libbpf.so.1', 'libcapstone.so.4', 'libdw.so.1', 'libzstd.so.1'],
  node: NODE_VERSIONS[20],
};

const LIBRARIES = 'lib/aarch64-linux-gnu';
const LOADER = 'ld-linux-aarch64.so.1';

/** Unpacks Debian's arm64 packages and kernel. */
function unpackPackages(state: string): string {
  const archives = join(state, 'archives');
  const settings = privateApt(state, 'arm64');
  const aptGet = ['apt-get', '-qq', ...settings];
  run([...aptGet, 'install', '-y', '--download-only', '--no-install-recommends', ...CONTENT.packages]);
  const kernel = /Depends: (\S+)/.exec(output(['apt-cache', ...settings, 'depends', 'linux-image-cloud-arm64']))?.[1];
  if (!kernel) throw new Failure('apt does not know the package linux-image-cloud-arm64');
  run([...aptGet, 'download', kernel], { cwd: archives });
  const unpacked = join(state, 'unpacked');
  for (const file of readdirSync(archives))
    if (file.endsWith('.deb')) run(['dpkg', '-x', join(archives, file), unpacked]);
  return unpacked;
}

/** Copies what is needed and no more, since an emulated CPU has to unpack every byte at each boot. */
function assembleRoot(unpacked: string, root: string): void {
  const find = (path: string) => {
    const found = [join(unpacked, 'usr', path), join(unpacked, path)].find(existsSync);
    if (!found) throw new Failure(`the guest's packages hold no ${path}`);
    return found;
  };
  const add = (source: string, folder: string) => {
    const target = join(root, 'usr', folder, basename(source));
    if (existsSync(target)) return;
    mkdirSync(join(target, '..'), { recursive: true });
    copyFileSync(source, target);
    neededLibraries(source).forEach(addLibrary);
  };
  const addLibrary = (name: string) => {
    add(find(join(LIBRARIES, name)), LIBRARIES);
  };
  add(fetchNode('arm64', CONTENT.node), 'bin');
  for (const program of CONTENT.programs) add(find(join('bin', program)), 'bin');
  CONTENT.libraries.forEach(addLibrary);
  symlinkSync(join('..', LIBRARIES, LOADER), join(root, 'usr', 'lib', LOADER));
  for (const folder of ['bin', 'lib']) symlinkSync(join('usr', folder), join(root, folder));
}

/** Appends a folder's content to an initramfs, which may be any number of archives end to end. */
export function appendArchive(folder: string, initramfs: string): void {
  const script = 'find . -mindepth 1 -print0 | cpio --quiet -0 -o -H newc -R 0:0 >> "$0"';
  run(['sh', '-c', script, initramfs], { cwd: folder });
}

/** The guest's kernel, and an initramfs of everything that does not come from the checkout. */
export function guestSystem(): { kernel: string; initramfs: string } {
  // The host's release is part of the name because the cross compiler's C library has to match the guest's.
  const release = output(['sh', '-c', '. /etc/os-release; echo "$ID$VERSION_ID"']);
  const digest = createHash('sha256').update(JSON.stringify(CONTENT)).digest('hex').slice(0, 8);
  const paths = (folder: string) => ({ kernel: join(folder, 'kernel'), initramfs: join(folder, 'initramfs') });
  const folder = cached(`arm64-guest-${release}-${digest}`, (draft) => {
    const work = join(draft, 'work');
    const unpacked = unpackPackages(work);
    const image = readdirSync(join(unpacked, 'boot')).find((file) => file.startsWith('vmlinuz'));
    renameSync(join(unpacked, 'boot', image ?? 'vmlinuz'), paths(draft).kernel);
    assembleRoot(unpacked, join(work, 'root'));
    appendArchive(join(work, 'root'), paths(draft).initramfs);
    rmSync(work, { recursive: true });
  });
  return paths(folder);
}
