import { invalidArgument } from '../../../base/errors';
import type { Warning } from '../../../base/warning';
import { loadModel, type ModelOptions } from '../../../profile/load';
import type { ProfileModel } from '../../../profile/model';
import { withProgress } from '../../io/progress';
import { withRecording } from '../../input/recording-input';

/** The files to compare, the baseline first. As in perf, a single file is compared with perf.data.old. */
export function filesOf(operands: readonly string[]): readonly string[] {
  return operands.length > 1 ? operands : ['perf.data.old', operands[0] ?? 'perf.data'];
}

/** The --time for each file. A percentage applies to all, but seconds are given per file, between colons. */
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
  /** Called with the warnings about each file's own faults. They are printed in any case. */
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
