import { fstatSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { checkFolder } from '../base/checks';
import { sameBuildId } from '../system/build-id';
import { isTrustedUser } from '../system/pinned-path';
import { ANYBODY, RegularFile } from '../system/regular-file';
import { ShortageWatch, whyNotToKeep } from '../system/shortage';
import { cachedPaths, defaultBuildIdDirectory, withoutDeletedMark } from './cache-layout';
import { ElfFile, ElfImage } from './elf-file';

// Where names come from.
export interface NameOptions {
  /** A folder that stands for the root of the recorded machine. Default: none. */
  symfs?: string;
  /**
   * A copy of the recorded machine's /proc/kallsyms. Default: the cached copy, or that of the running kernel if it is
   * the recorded one.
   */
  kallsyms?: string;
  /** The recorded machine's kernel, as an ELF file. Default: an installed one that has the recorded build id. */
  vmlinux?: string;
  /** The build-id cache. Default: ~/.debug. */
  buildIdDirectory?: string;
  /** The URLs of debuginfod servers. Default: those in DEBUGINFOD_URLS, which is none if that is unset. */
  debuginfod?: readonly string[];
  /** Make C++ and Rust names readable. Default: true. */
  demangle?: boolean;
  /** Make the names in the kernel and its modules readable. Default: as `demangle`. */
  demangleKernel?: boolean;
}

/** What is known of a file that a process mapped. */
export interface MappedFile {
  pid: number;
  start: number;
  end: number;
  offset: number;
  path: string;
  buildId?: string;
  /** The vdso's own bytes, where a core file has them. */
  image?: Buffer;
  /** Only where the mapping was made on this machine. `device` is as stat(2) has it. */
  identity?: { device: bigint; inode: bigint };
}

const DEBUG_ROOT = '/usr/lib/debug';
const CHECKSUM_CHUNK = 1 << 20;
/** The symbols of a smaller file take a few milliseconds, and can wait until they are needed. */
const LARGE_BINARY = 4 << 20;
/** A recording may list binaries in which no sample fell, so this bounds the work that is done in vain. */
const MOST_READ_AHEAD = 4;

function sizeOf(path: string): number {
  const file = path.startsWith('/') ? RegularFile.open(path) : undefined;
  file?.close();
  return file?.size ?? 0;
}

/** The CRC-32 that .gnu_debuglink holds. node:zlib has it only from Node 20.15. */
function checksum({ file }: ElfFile): number {
  const table = Int32Array.from({ length: 256 }, (_, crc) => {
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ 0xedb88320 : crc >>> 1;
    return crc;
  });
  let crc = -1;
  for (let at = 0; at < file.size; at += CHECKSUM_CHUNK) {
    const bytes = file.read(at, Math.min(CHECKSUM_CHUNK, file.size - at)) ?? Buffer.alloc(0);
    for (let index = 0; index < bytes.length; index++)
      crc = (table[(crc ^ (bytes[index] ?? 0)) & 255] ?? 0) ^ (crc >>> 8);
  }
  return ~crc >>> 0;
}

/** Finds the files of a binary. A file is used only if all that the recording knows of the binary fits it. */
export class FileFinder {
  readonly cacheDirectory: string;
  /** Files from debuginfod, by build id. */
  readonly downloads = new Map<string, string[]>();
  private readonly root: string;
  private readonly early: ElfImage[] = [];

  constructor(readonly options: NameOptions) {
    checkFolder('symfs', options.symfs);
    this.root = options.symfs === undefined ? '' : resolve(options.symfs);
    this.cacheDirectory = options.buildIdDirectory ?? defaultBuildIdDirectory();
  }

  /** The files of a program or library, or a sentence that says why there are none. */
  mapped(mapped: MappedFile): ElfImage | string {
    const shortages = new ShortageWatch();
    const found = this.search(mapped);
    if (typeof found === 'string') return shortages.cause() ?? found;
    const problem = whyNotToKeep(found.files.main.file.fd);
    if (problem) found.close();
    return problem ?? found;
  }

  private search(mapped: MappedFile): ElfImage | string {
    const path = withoutDeletedMark(mapped.path);
    const named = path.startsWith('/') ? [this.root + path] : [];
    const process = `/proc/${mapped.pid}`;
    const range = `${mapped.start.toString(16)}-${mapped.end.toString(16)}`;
    const live = this.root ? [] : [`${process}/map_files/${range}`, `${process}/root/${path}`, `${process}/exe`];
    const main = mapped.buildId
      ? this.byBuildId(mapped.buildId, [...named, ...live])
      : this.byIdentity(mapped, path === mapped.path ? named : [], live);
    if (main) return this.complete(main, path, this.root ? [this.root] : ['', `${process}/root`]);

    const other = ElfFile.find(named, () => true);
    other?.file.close();
    return other
      ? 'the file has changed since it was mapped'
      : 'no readable ELF file is there or in the build-id cache';
  }

  /** The files of the kernel, a module or the vdso, for which a path means nothing without a build id. */
  identified(buildId: string, paths: string[]): ElfImage | undefined {
    const main = this.byBuildId(
      buildId,
      paths.map((path) => this.root + path),
    );
    return main && this.complete(main);
  }

  /** Adds the debug files to `main`, which was at `path` below one of `roots`. */
  complete(main: ElfFile, path = main.file.path, roots = [this.root]): ElfImage {
    const debug = main.has('.debug_info') && main.has('.symtab') ? undefined : this.debugFile(main, path, roots);
    const holder = main.has('.debug_info') ? main : debug;
    const supplement = holder && this.supplement(holder, roots);
    const author = this.authorOf([main, debug, supplement]);
    const { demangle = true, demangleKernel = demangle } = this.options;
    const ofKernel = main.section('__ex_table') ?? main.section('.modinfo');
    const image = new ElfImage({ main, debug, supplement, roots }, ofKernel ? demangleKernel : demangle, author);
    const early = this.early.findIndex((other) => other.hasFilesOf(image));
    if (early < 0) return image;
    image.close();
    return this.early.splice(early, 1)[0] as ElfImage;
  }

  /** Reads the symbols of the largest of these binaries on other threads, for whoever asks for them later. */
  async readAhead(binaries: readonly { path: string; buildId: string }[]): Promise<void> {
    const sized = binaries.map(({ path, buildId }) => ({ path, buildId, size: sizeOf(this.root + path) }));
    const large = sized.filter(({ size }) => size >= LARGE_BINARY).sort((a, b) => b.size - a.size);
    const images = large.slice(0, MOST_READ_AHEAD).flatMap(({ path, buildId }) => {
      const main = this.byBuildId(buildId, [this.root + path]);
      return main ? this.complete(main, path) : [];
    });
    this.early.push(...images);
    await Promise.all(images.flatMap((image) => image.readSymbols() ?? []));
  }

  /** Treats another finder's image as read ahead. Only a build id tells that a path still leads to the same file. */
  inherit(image: ElfImage): void {
    if (image.files.main.buildId !== undefined) this.early.push(image.share());
  }

  /** Closes what was read ahead and never asked for. */
  close(): void {
    for (const image of this.early.splice(0)) image.close();
  }

  /** Root's cache holds copies of programs that any user ran, so a file there counts as written by anybody. */
  private authorOf(files: (ElfFile | undefined)[]): number {
    const isCopy = (path: string): boolean => path.startsWith(join(this.cacheDirectory, '/'));
    const authorOf = ({ file }: ElfFile): number => (file.owner === 0 && isCopy(file.path) ? ANYBODY : file.owner);
    const others = new Set(files.flatMap((elf) => (elf ? authorOf(elf) : [])).filter((uid) => !isTrustedUser(uid)));
    return others.size > 1 ? ANYBODY : ([...others][0] ?? 0);
  }

  /** Falls back on a debug file, which has the names though not the code. */
  private byBuildId(buildId: string, paths: string[]): ElfFile | undefined {
    const cached = cachedPaths(this.cacheDirectory, buildId, ['elf', 'vdso']);
    const downloaded = this.downloads.get(buildId) ?? [];
    const candidates = [...paths, ...cached, ...downloaded, ...this.debugPaths(buildId, [this.root])];
    return ElfFile.find(candidates, (elf) => sameBuildId(buildId, elf.buildId));
  }

  private byIdentity({ identity }: MappedFile, named: string[], live: string[]): ElfFile | undefined {
    if (!identity || this.root) return ElfFile.find(named, () => true);
    const statOf = ({ file }: ElfFile) => fstatSync(file.fd, { bigint: true });
    return (
      ElfFile.find([...named, ...live], (elf) => statOf(elf).ino === identity.inode) ??
      // On overlayfs, stat and the mapping may give different devices for one file. Inodes can be compared only on one
      // device.
      ElfFile.find(named, (elf) => statOf(elf).dev !== identity.device)
    );
  }

  private debugPaths(buildId: string | undefined, roots: string[]): string[] {
    if (!buildId) return [];
    return [
      ...roots.map((root) => `${root}${DEBUG_ROOT}/.build-id/${buildId.slice(0, 2)}/${buildId.slice(2)}.debug`),
      ...cachedPaths(this.cacheDirectory, buildId, ['debug', 'elf']),
      ...(this.downloads.get(buildId) ?? []),
    ];
  }

  private debugFile(main: ElfFile, path: string, roots: string[]): ElfFile | undefined {
    const link = main.link('.gnu_debuglink');
    const folder = dirname(path);
    const linked = link
      ? [folder, `${folder}/.debug`, DEBUG_ROOT + folder].map((at) => `${at}/${basename(link.name)}`)
      : [];
    const paths = [...linked, `${DEBUG_ROOT}${path}.debug`, DEBUG_ROOT + path];
    const candidates = [
      ...this.debugPaths(main.buildId, roots),
      ...roots.flatMap((root) => paths.map((at) => root + at)),
    ];
    const crc = link && link.rest.length >= 4 ? main.headers.word(link.rest, link.rest.length - 4) : undefined;
    return ElfFile.find(candidates, (elf) => {
      if (!elf.has('.debug_info') && (main.has('.symtab') || !elf.has('.symtab'))) return false;
      return main.buildId ? elf.buildId === main.buildId : crc !== undefined && checksum(elf) === crc;
    });
  }

  private supplement(holder: ElfFile, roots: string[]): ElfFile | undefined {
    const link = holder.supplementLink;
    if (!link) return undefined;
    const named = link.name.startsWith('/')
      ? roots.map((root) => root + link.name)
      : [`${dirname(holder.file.path)}/${link.name}`];
    return ElfFile.find(
      [...named, ...this.debugPaths(link.id, roots)],
      (elf) => elf.supplementId === link.id && elf.has('.debug_info'),
    );
  }
}
