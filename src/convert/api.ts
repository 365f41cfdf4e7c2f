import { optionWarnings } from '../base/option-types';
import { readSettings } from '../config/settings';
import type { PerfDataInput } from '../perfdata/input';
import { Recording } from '../perfdata/recording';
import type { ConvertOptions, ConvertResult, InjectOptions, InjectResult } from './options';

const UNUSUAL = { output: ['string', 'number'] } as const;

async function convert<Result extends ConvertResult>(
  input: PerfDataInput,
  signal: AbortSignal | undefined,
  earlier: readonly string[],
  work: (recording: Recording) => Promise<Result>,
): Promise<Result> {
  const recording = await Recording.open(input, { signal });
  try {
    const result = await work(recording);
    result.warnings.unshift(...earlier, ...recording.warnings.map(({ message }) => message));
    return result;
  } finally {
    await recording.close();
  }
}

/**
 * Copies a recording between file and pipe mode, adding build ids or changing its compression on the way.
 *
 * @example
 * const { buildIds } = await inject('perf.data', { output: 'copy.data', buildIds: 'sampled', compression: true });
 */
export async function inject(input: PerfDataInput, options: InjectOptions): Promise<InjectResult> {
  const warnings = optionWarnings('inject', options, UNUSUAL);
  const { injectRecording } = await import('./inject');
  return convert(input, options.signal, warnings, (recording) => injectRecording(recording, options));
}

/**
 * Writes a recording's samples as `perf data convert --to-json` does.
 *
 * @example
 * const { samples, warnings } = await convertToJson('perf.data', { output: 'samples.json' });
 */
export async function convertToJson(input: PerfDataInput, options: ConvertOptions): Promise<ConvertResult> {
  const warnings = optionWarnings('convertToJson', options, UNUSUAL);
  const settings = readSettings(options, (message) => warnings.push(message));
  const { writeJson } = await import('./json');
  return convert(input, options.signal, warnings, (recording) => writeJson(recording, options, settings));
}
