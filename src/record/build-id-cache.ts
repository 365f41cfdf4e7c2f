import { existsSync } from 'node:fs';
import { cachedFile, cachedPaths, defaultBuildIdDirectory, NO_CACHE } from '../symbols/cache-layout';
import { cacheBinary, cacheDebugFile } from '../symbols/cache-store';
import { ElfFile } from '../symbols/elf-file';
import type { MappedBinary, RecordExtension, RecordingContext } from './extension';
import type { Plan } from './plan';

function hasDebugInfo(directory: string, buildId: string): boolean {
  const [debugFile = ''] = cachedPaths(directory, buildId, ['debug']);
  const elf = ElfFile.find([cachedFile(directory, buildId) ?? ''], (found) => found.has('.debug_info'));
  elf?.file.close();
  return elf !== undefined || existsSync(debugFile);
}

/** Adds the debug files that the servers have for programs and libraries, and gives the warnings. */
async function download(directory: string, binaries: readonly MappedBinary[], urls: string): Promise<string[]> {
  const [{ Debuginfod }, { serverList }] = await Promise.all([
    import('../symbols/debuginfod'),
    import('../symbols/downloader'),
  ]);
  const servers = new Debuginfod(serverList(urls));
  for (const binary of binaries) {
    if (binary.kernel || !binary.path.startsWith('/') || hasDebugInfo(directory, binary.buildId)) continue;
    const source = await servers.fetch(binary.buildId, 'debuginfo');
    if (source) await cacheDebugFile(directory, binary, source);
  }
  return servers.warnings;
}

/** Keeps a copy of each recorded binary, so that the recording stays nameable after a rebuild or an upgrade. */
export function buildIdCache({
  buildIdDirectory: directory = defaultBuildIdDirectory(),
  debuginfod,
}: Plan): RecordExtension {
  let recording: RecordingContext | undefined;
  return {
    start(context) {
      recording = context;
    },
    async endFile({ binaries, last }) {
      if (directory === NO_CACHE) return;
      try {
        for (const binary of binaries) await cacheBinary(directory, binary);
        // Download only at the end, or a slow server would delay the next file.
        const warnings = last && debuginfod ? await download(directory, binaries, debuginfod) : [];
        for (const warning of warnings) recording?.warn(warning);
      } catch (error) {
        recording?.warn(`${(error as Error).message}; the recording is whole, and -N leaves the cache alone`);
      }
    },
  };
}
