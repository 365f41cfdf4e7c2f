// perf's build-id cache. A binary lives in CACHE/ITS/PATH/BUILD-ID/, as `elf`, `vdso` or `kallsyms` and perhaps `debug`,
// and CACHE/.build-id/XX/REST is a link to that folder. Before perf 4.8 the folder was the file itself.
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileBuildId, sameBuildId } from '../system/build-id';
import { homeFolder } from '../system/home-folder';

export const KERNEL_NAME = '[kernel.kallsyms]';
export const VDSO_NAME = '[vdso]';

/** Setting `buildid.dir` to this turns the cache off. */
export const NO_CACHE = '/dev/null';

export type CachedKind = 'elf' | 'debug' | 'vdso' | 'kallsyms';

export function defaultBuildIdDirectory(): string {
  return join(homeFolder(), '.debug');
}

/** The kernel adds this to the path of a mapped file that has been unlinked. */
export function withoutDeletedMark(path: string): string {
  return path.replace(/ \(deleted\)$/, '');
}

/** Always within the cache, whatever the path. */
export function entryFolder(directory: string, path: string, buildId: string): string {
  return join(directory, resolve('/', withoutDeletedMark(path)), buildId);
}

/** Any user can choose a binary's path, so refuse a path that would put its entry among the cache's own links. */
export function isCacheable(path: string, buildId: string): boolean {
  return /^([\da-f]{2}){2,}$/.test(buildId) && resolve('/', withoutDeletedMark(path)).split('/')[1] !== '.build-id';
}

export function linkPath(directory: string, buildId: string): string {
  return join(directory, '.build-id', buildId.slice(0, 2), buildId.slice(2));
}

/** Where the cache would have these files. */
export function cachedPaths(directory: string, buildId: string, kinds: readonly CachedKind[]): string[] {
  const link = linkPath(directory, buildId);
  return [...kinds.map((kind) => join(link, kind)), link];
}

/** The undamaged file that the cache has for a build id. */
export function cachedFile(directory: string, buildId: string): string | undefined {
  const [kallsyms = '', ...images] = cachedPaths(directory, buildId, ['kallsyms', 'elf', 'vdso']);
  return existsSync(kallsyms) ? kallsyms : images.find((path) => sameBuildId(buildId, fileBuildId(path)));
}
