import { defaultBuildIdDirectory, NO_CACHE } from '../symbols/cache-layout';
import { cacheBinary } from '../symbols/cache-store';
import type { RecordExtension, RecordingContext } from './extension';

/** Keeps a copy of each recorded binary, so that the recording stays nameable after a rebuild or an upgrade. */
export function buildIdCache(directory = defaultBuildIdDirectory()): RecordExtension {
  let recording: RecordingContext | undefined;
  return {
    start(context) {
      recording = context;
    },
    async endFile({ binaries }) {
      if (directory === NO_CACHE) return;
      try {
        for (const binary of binaries) await cacheBinary(directory, binary);
      } catch (error) {
        recording?.warn(`${(error as Error).message}; the recording is whole, and -N leaves the cache alone`);
      }
    },
  };
}
