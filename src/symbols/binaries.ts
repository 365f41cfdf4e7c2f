import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { sameBuildId, vdsoImage } from '../system/build-id';
import { attempt } from '../system/failed-opens';
import { ShortageWatch } from '../system/shortage';
import { temporaryRoot } from '../system/temporary-root';
import { Binary, type Mapping } from './binary';
import { VDSO_NAME } from './cache-layout';
import { ElfFile, type ElfImage } from './elf-file';
import { FileFinder, type MappedFile, type NameOptions } from './file-finder';
import { UserBinary } from './user-binary';

/** The names under which the kernel reports memory that has no file. /proc/PID/maps gives none at all. */
const ANONYMOUS = /^($|\/\/anon$|\/dev\/zero|\/anon_hugepage|\/SYSV|\/memfd:|\[(stack|heap|anon))/;

/** libdwfl reads only files, so the image is written to a temporary file that is unlinked at once. */
function openImage(image: Buffer | undefined, accept: (elf: ElfFile) => boolean): ElfFile | undefined {
  if (!image) return undefined;
  const folder = attempt(() => mkdtempSync(join(temporaryRoot(), 'perf-node-')));
  if (folder === undefined) return undefined;
  const elf = attempt(() => {
    writeFileSync(join(folder, 'vdso'), image);
    return ElfFile.find([join(folder, 'vdso')], accept);
  });
  attempt(rmSync.bind(null, folder, { recursive: true, force: true }));
  return elf;
}

/** Every binary of a recording, a live process or a core file, each once however many processes map it. */
export class Binaries {
  readonly finder: FileFinder;
  private readonly byKey = new Map<string | number, Binary>();

  constructor(
    options: NameOptions = {},
    /** Whether this machine's vdso may stand for one whose build id is unknown. */
    private readonly onRunningKernel: () => boolean = () => true,
  ) {
    this.finder = new FileFinder(options);
  }

  /** The mapping to put in an address space. `data` is memory that is not executable. */
  mapping(mapped: MappedFile, data = false): Mapping {
    const { pid, start, end, path, buildId, identity } = mapped;
    if (!buildId && ANONYMOUS.test(path)) {
      const binary = data ? this.intern(`data ${path}`, () => new Binary(path, 'anonymous')) : this.generatedCode(pid);
      return { start, end, offset: 0, binary, data };
    }
    // Old kernels report the vdso's address as its offset.
    const offset = path === VDSO_NAME ? 0 : mapped.offset;
    const variant = buildId ?? (path === VDSO_NAME ? isNarrow(mapped) : `${identity?.device}:${identity?.inode}`);
    const binary = this.intern(`${variant} ${path}`, () => new UserBinary(mapped, (latest) => this.find(latest)));
    // Within a process, a later and smaller mapping is a piece whose protection changed.
    if (
      !data &&
      binary instanceof UserBinary &&
      (binary.mapped.pid !== pid || end - start >= binary.mapped.end - binary.mapped.start)
    ) {
      binary.mapped = mapped;
    }
    return { start, end, offset, binary, data };
  }

  /** Stands for all the anonymous memory of a process, under perf's name for it. */
  generatedCode(pid: number): Binary {
    return this.byKey.get(pid) ?? this.intern(pid, () => new Binary(`/tmp/perf-${pid}.map`, 'anonymous'));
  }

  intern(key: string | number, create: () => Binary): Binary {
    let binary = this.byKey.get(key);
    if (!binary) this.byKey.set(key, (binary = create()));
    return binary;
  }

  all(): Iterable<Binary> {
    return this.byKey.values();
  }

  inheritTables(other: Binaries): void {
    for (const binary of other.all()) {
      if (binary instanceof UserBinary && binary.loadedImage) this.finder.inherit(binary.loadedImage);
    }
  }

  close(): void {
    for (const binary of this.all()) binary.close?.();
    this.finder.close();
  }

  private find(mapped: MappedFile): ElfImage | string {
    if (mapped.path !== VDSO_NAME) return this.finder.mapped(mapped);
    const { buildId } = mapped;
    const shortages = new ShortageWatch();
    const cached = buildId === undefined ? undefined : this.finder.identified(buildId, []);
    if (cached) return cached;
    const running =
      openImage(mapped.image, () => true) ??
      openImage(vdsoImage(), (elf) =>
        buildId ? sameBuildId(buildId, elf.buildId) : !isNarrow(mapped) && this.onRunningKernel(),
      );
    if (running) return this.finder.complete(running);
    return shortages.cause() ?? 'it is that of another kernel, and not in the build-id cache';
  }
}

/** Whether the process is a 32-bit one, which has a different vdso. */
function isNarrow({ start }: MappedFile): boolean {
  return start < 2 ** 32;
}
