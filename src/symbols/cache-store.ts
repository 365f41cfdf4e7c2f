// Puts binaries in the build-id cache, whose layout cache-layout.ts describes.
import { constants, createReadStream, createWriteStream, fstatSync, lstatSync, type Stats } from 'node:fs';
import { link, readFile, rm, symlink, writeFile } from 'node:fs/promises';
import { dirname, join, relative } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { ioError, PerfError } from '../base/errors';
import { kernelBuildId, sameBuildId, vdsoBuildId, vdsoImage } from '../system/build-id';
import { replaceInCache } from './cache-files';
import {
  cachedFile,
  type CachedKind,
  entryFolder,
  isCacheable,
  KERNEL_NAME,
  linkPath,
  VDSO_NAME,
} from './cache-layout';
import { ElfFile } from './elf-file';

export interface CacheableBinary {
  /** As a recording names it. */
  path: string;
  buildId: string;
  /** Where to read it, if not at `path`. */
  source?: string;
}

const SIZE_LIMIT = 2 ** 32;
const SET_ID_BITS = 0o6000;
const EXECUTE_BITS = 0o111;
/** The cache may hold what others must not read. */
const PRIVATE_FILE = { flag: 'wx', mode: 0o600 };

/** A package manager replaces a file and never rewrites it in place, so a hard link is as safe as a copy. */
async function linkPackagedFile(path: string, stats: Stats, target: string): Promise<boolean> {
  if (!/^\/(usr|lib\w*|s?bin)\//.test(path) || stats.uid !== 0 || stats.mode & SET_ID_BITS) return false;
  try {
    await link(path, target);
  } catch {
    return false;
  }
  if (lstatSync(target).ino === stats.ino) return true;
  await rm(target);
  return false;
}

/** Copies from the descriptor whose build id was checked. Of the file's mode, only the execute permission is kept. */
async function copyElf({ file }: ElfFile, target: string): Promise<void> {
  if (file.size > SIZE_LIMIT) throw new PerfError('ERR_TOO_LARGE', `${file.path} is over the cache's limit of 4 GB`);
  const stats = fstatSync(file.fd);
  if (await linkPackagedFile(file.path, stats, target)) return;
  const mode = PRIVATE_FILE.mode | (stats.mode & EXECUTE_BITS ? constants.S_IXUSR : 0);
  await pipeline(
    createReadStream('', { fd: file.fd, autoClose: false, start: 0, end: file.size - 1, highWaterMark: 1 << 20 }),
    createWriteStream(target, { flags: PRIVATE_FILE.flag, mode }),
  );
}

async function store(
  directory: string,
  binary: CacheableBinary,
  kind: CachedKind,
  write: (path: string) => Promise<void>,
): Promise<true> {
  const folder = entryFolder(directory, binary.path, binary.buildId);
  const pointer = linkPath(directory, binary.buildId);
  try {
    await replaceInCache(join(folder, kind), write);
    await replaceInCache(pointer, (temporary) => symlink(relative(dirname(pointer), folder), temporary));
    return true;
  } catch (error) {
    throw ioError(`add ${binary.path} to the build-id cache in ${directory}`, error);
  }
}

async function runningImage({ path, buildId }: CacheableBinary): Promise<Buffer | undefined> {
  if (path === VDSO_NAME) return sameBuildId(buildId, vdsoBuildId()) ? vdsoImage() : undefined;
  if (!sameBuildId(buildId, kernelBuildId())) return undefined;
  const text = await readFile('/proc/kallsyms').catch(() => undefined);
  // kallsyms is useless if the kernel hides its addresses.
  return text?.includes('\nf') ? text : undefined;
}

/** Puts the separate debug file at `source` beside a cached binary. */
export async function cacheDebugFile(directory: string, binary: CacheableBinary, source: string): Promise<void> {
  if (!isCacheable(binary.path, binary.buildId)) return;
  const elf = ElfFile.find([source], (found) => sameBuildId(binary.buildId, found.buildId));
  try {
    if (elf) await store(directory, binary, 'debug', (target) => copyElf(elf, target));
  } finally {
    elf?.file.close();
  }
}

/** Resolves to whether the cache holds it now: it does not if no file with that build id could be read. */
export async function cacheBinary(directory: string, binary: CacheableBinary, refresh = false): Promise<boolean> {
  const { path, buildId, source = path } = binary;
  if (!isCacheable(path, buildId)) return false;
  if (!refresh && cachedFile(directory, buildId)) return true;
  if (path === KERNEL_NAME || path === VDSO_NAME) {
    const image = await runningImage(binary);
    const kind = path === VDSO_NAME ? 'vdso' : 'kallsyms';
    return image ? store(directory, binary, kind, (target) => writeFile(target, image, PRIVATE_FILE)) : false;
  }
  const elf = ElfFile.find([source], (found) => sameBuildId(buildId, found.buildId));
  try {
    return elf ? await store(directory, binary, 'elf', (target) => copyElf(elf, target)) : false;
  } finally {
    elf?.file.close();
  }
}
