// perf's build-id cache. A binary lives in CACHE/ITS/PATH/BUILD-ID/, as `elf`, `vdso` or `kallsyms` and perhaps `debug`,
// and CACHE/.build-id/XX/REST is a link to that folder. Before perf 4.8 the folder was the file itself.
import { homedir } from 'node:os';
import { join } from 'node:path';

export const KERNEL_NAME = '[kernel.kallsyms]';
export const VDSO_NAME = '[vdso]';

export type CachedKind = 'elf' | 'debug' | 'vdso' | 'kallsyms';

export function defaultBuildIdDirectory(): string {
  return join(homedir(), '.debug');
}

export function linkPath(directory: string, buildId: string): string {
  return join(directory, '.build-id', buildId.slice(0, 2), buildId.slice(2));
}

/** Where the cache would have these files. */
export function cachedPaths(directory: string, buildId: string, kinds: readonly CachedKind[]): string[] {
  const link = linkPath(directory, buildId);
  return [...kinds.map((kind) => join(link, kind)), link];
}
