import { readdir, readlink, realpath } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { errorCode, invalidArgument, ioError, PerfError } from '../base/errors';
import { checkCall } from '../base/option-types';
import { type ConfigOption, readSettings } from '../config/settings';
import { Recording } from '../perfdata/recording';
import { fileBuildId } from '../system/build-id';
import { shortageErrorOr } from '../system/shortage';
import { removeFromCache } from './cache-files';
import { cachedFile, defaultBuildIdDirectory, entryFolder, isCacheable, linkPath, NO_CACHE } from './cache-layout';
import { cacheBinary } from './cache-store';
import { Debuginfod } from './debuginfod';

export interface CachedBinary {
  buildId: string;
  /** Where the binary was, or '[kernel.kallsyms]' or '[vdso]'. */
  path: string;
}

export interface BuildIdCacheOptions extends ConfigOption {
  /** The folder of the cache. Default: ~/.debug. */
  directory?: string;
}

export interface AddRecordingOptions {
  /** The URLs of debuginfod servers to ask for the binaries that this machine lacks. Default: none. */
  debuginfod?: readonly string[];
  /** Makes the call reject with `ABORT_ERR`. */
  signal?: AbortSignal;
  /** Called for each binary that cannot be found, and each server that fails. */
  onWarning?: (message: string) => void;
}

async function namesIn(folder: string): Promise<string[]> {
  try {
    return (await readdir(folder)).sort();
  } catch (error) {
    if (errorCode(error) === 'ENOENT' || errorCode(error) === 'ENOTDIR') return [];
    throw ioError(`list ${folder}`, error);
  }
}

async function identify(file: string): Promise<CachedBinary> {
  const path = await realpath(file).catch((error: unknown) => {
    throw ioError(`read ${file}`, error);
  });
  const buildId = fileBuildId(path);
  if (buildId) return { buildId, path };
  throw shortageErrorOr(
    `read ${file}`,
    new PerfError('ERR_NO_BUILD_ID', `${file} is not a readable ELF file with a build id`, {
      hint: 'Link it with -Wl,--build-id.',
    }),
  );
}

async function binariesOf(file: string, signal?: AbortSignal): Promise<CachedBinary[]> {
  const recording = await Recording.open(file, { signal });
  await recording.close();
  return (recording.features.buildIds ?? []).map(({ buildId, path }) => ({ buildId, path }));
}

/**
 * Copies of binaries by build id, which keep old recordings nameable. perf reads and writes the same folder.
 *
 * @example
 * const cache = new BuildIdCache({ directory: 'binaries' });
 * await cache.addRecording('perf.data');
 * console.log(await cache.list(), await cache.missing('perf.data'));
 */
export class BuildIdCache {
  readonly directory: string;

  constructor(options: BuildIdCacheOptions = {}) {
    checkCall('BuildIdCache', options);
    this.directory = resolve(
      options.directory ?? readSettings(options).get('buildid.dir') ?? defaultBuildIdDirectory(),
    );
    if (this.directory === NO_CACHE)
      throw invalidArgument(`the build-id cache is off, because buildid.dir is ${NO_CACHE}`);
  }

  /**
   * Adds a binary. With `replace` it does so even if the cache has that build id, so that an unstripped file can take
   * the place of a stripped one.
   *
   * @example
   * const { buildId } = await new BuildIdCache().add('./server');
   */
  async add(
    file: string,
    options: {
      /** Replace an entry that has the same build id. Default: false. */
      replace?: boolean;
    } = {},
  ): Promise<CachedBinary> {
    const { replace = false } = checkCall('BuildIdCache.add', options);
    const binary = await identify(file);
    if (await cacheBinary(this.directory, binary, replace)) return binary;
    throw new PerfError('ERR_NO_BUILD_ID', `${file} changed while it was being added`);
  }

  /**
   * Adds the binaries that a recording lists, and gives those of them that the cache then holds.
   *
   * @example
   * const cached = await new BuildIdCache().addRecording('perf.data');
   */
  async addRecording(file: string, options: AddRecordingOptions = {}): Promise<CachedBinary[]> {
    const { debuginfod = [], signal, onWarning } = checkCall('BuildIdCache.addRecording', options);
    const servers = new Debuginfod(debuginfod, signal);
    const held: CachedBinary[] = [];
    for (const binary of await binariesOf(file, signal)) {
      let found = await cacheBinary(this.directory, binary);
      if (!found && debuginfod.length > 0) {
        found = await cacheBinary(this.directory, {
          ...binary,
          source: await servers.fetch(binary.buildId, 'executable'),
        });
      }
      if (found) held.push(binary);
      else onWarning?.(`found no file for ${binary.path} with build id ${binary.buildId}`);
    }
    for (const warning of servers.warnings) onWarning?.(warning);
    return held;
  }

  /** Lists the undamaged entries, in the order of their build ids. */
  async list(): Promise<CachedBinary[]> {
    return (await this.entries()).filter(({ buildId }) => cachedFile(this.directory, buildId));
  }

  /** Lists the binaries of a recording that the cache lacks. */
  async missing(file: string): Promise<CachedBinary[]> {
    return (await binariesOf(file)).filter(({ buildId }) => !cachedFile(this.directory, buildId));
  }

  /** Removes the entry with this file's build id, and gives what was removed. */
  async remove(file: string): Promise<CachedBinary[]> {
    const wanted = await identify(file);
    return this.discard((await this.entries()).filter(({ buildId }) => buildId === wanted.buildId));
  }

  /** Removes every version of the binary at a path, which need not exist any more. */
  async purge(file: string): Promise<CachedBinary[]> {
    const path = /^\[.*\]$/.test(file) ? file : await realpath(file).catch(() => resolve(file));
    return this.discard((await this.entries()).filter((entry) => entry.path === path));
  }

  /** Empties the cache, and gives what was removed. */
  async purgeAll(): Promise<CachedBinary[]> {
    return this.discard(await this.entries());
  }

  /** Only a link to a folder of the cache that is named after the build id counts, so nothing else is ever removed. */
  private async entries(): Promise<CachedBinary[]> {
    const links = join(this.directory, '.build-id');
    const entries: CachedBinary[] = [];
    for (const head of await namesIn(links)) {
      for (const tail of await namesIn(join(links, head))) {
        const buildId = head + tail;
        const target = resolve(links, head, await readlink(join(links, head, tail)).catch(() => ''));
        const inner = relative(this.directory, dirname(target));
        if (basename(target) !== buildId || inner.split('/')[0] === '..' || !isCacheable(inner, buildId)) continue;
        entries.push({ buildId, path: /^\[[^/]*\]$/.test(inner) ? inner : `/${inner}` });
      }
    }
    return entries;
  }

  private async discard(entries: CachedBinary[]): Promise<CachedBinary[]> {
    for (const { buildId, path } of entries) {
      try {
        await removeFromCache(linkPath(this.directory, buildId));
        await removeFromCache(entryFolder(this.directory, path, buildId));
      } catch (error) {
        throw ioError(`remove ${path} from the build-id cache`, error);
      }
    }
    return entries;
  }
}
