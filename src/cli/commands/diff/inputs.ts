import { invalidArgument } from '../../../base/errors';
import type { Warning } from '../../../base/warning';
import { loadModel, type ModelOptions } from '../../../profile/load';
import type { ProfileModel } from '../../../profile/model';
import { withProgress } from '../../io/progress';
import { withRecording } from '../../input/recording-input';

/** The baseline first. As in perf, a lone file is compared with the recording before the latest. */
export function filesOf(operands: readonly string[]): readonly string[] {
  return operands.length > 1 ? operands : ['perf.data.old', operands[0] ?? 'perf.data'];
}

/** Shares hold for every file, but times in seconds are given for each in turn. */
function timesOf(time: string | undefined, files: readonly string[]): (string | undefined)[] {
  if (time === undefined || time.includes('%')) return files.map(() => time);
  const times = time.split(':');
  if (times.length > files.length)
    throw invalidArgument(`--time has ${times.length} parts, but there are ${files.length} files`);
  return times.map((part) => part || undefined);
}

export async function loadAll(
  files: readonly string[],
  force: boolean,
  options: ModelOptions,
  /** Hears of each file's own faults, which have been printed. */
  onFaults?: (index: number, faults: readonly Warning[]) => void,
): Promise<ProfileModel[]> {
  const times = timesOf(options.time, files);
  const models: ProfileModel[] = [];
  for (const [index, file] of files.entries()) {
    const model = await withRecording({ text: () => file, flag: () => force }, async (recording) => {
      const loaded = await withProgress(`reading file ${index + 1} of ${files.length}`, (onProgress) =>
        loadModel(recording, { ...options, time: times[index], onProgress }),
      );
      onFaults?.(index, recording.warnings);
      return loaded;
    });
    models.push(model);
  }
  return models;
}
