import { join } from 'node:path';
import { invalidArgument, ioError } from '../base/errors';
import { checkOptions, optionWarnings } from '../base/option-types';
import { type ConfigOption, readSettings } from '../config/settings';
import type { PerfDataInput } from '../perfdata/input';
import { Recording } from '../perfdata/recording';
import { loadModel } from '../profile/load';
import { record } from '../record/api';
import type { RecordOptions, RecordTarget } from '../record/options';
import type { ResolveOptions } from '../samples/resolver';
import type { SampleFilterOptions } from '../samples/sample-filter';
import { checkStallMs } from '../stalls/limit';
import { TemporaryFolder } from '../system/leftovers';
import { temporaryRoot } from '../system/temporary-root';
import { type SummaryChoices, summaryOf } from './summary';
import type { Summary } from './types';

export interface SummarizeOptions extends SummaryChoices, ResolveOptions, SampleFilterOptions, ConfigOption {}

/** What to record. Its `signal` ends the recording, which is then summarised. */
export interface SummaryTarget
  extends RecordTarget, Pick<RecordOptions, 'frequency' | 'delayMs' | 'signal'>, Omit<SummaryChoices, 'event'> {}

function isTarget(input: PerfDataInput | SummaryTarget): input is SummaryTarget {
  return typeof input === 'object' && !(Symbol.asyncIterator in Object(input));
}

async function summarizeRecording(input: PerfDataInput, options: SummarizeOptions, earlier: readonly string[]) {
  const warnings = earlier.map((message) => ({ message }));
  const settings = readSettings(options, (message) => warnings.push({ message }));
  const buildIdDirectory = options.buildIdDirectory ?? settings.get('buildid.dir');
  const recording = await Recording.open(input, { signal: options.signal });
  try {
    const model = await loadModel(recording, {
      ...options,
      buildIdDirectory,
      contents: { scripts: options.source ?? true },
    });
    model.warnings.unshift(...warnings, ...recording.warnings);
    return summaryOf(model, options);
  } finally {
    await recording.close();
  }
}

async function summarizeTarget(
  { source, ...target }: SummaryTarget,
  options: SummarizeOptions,
  earlier: readonly string[],
) {
  const choices = {
    ...options,
    source: source ?? options.source,
    stallMs: checkStallMs(target.stallMs ?? options.stallMs),
  };
  let folder;
  try {
    folder = new TemporaryFolder();
  } catch (error) {
    throw ioError(`create a folder in ${temporaryRoot()}`, error, 'Set TMPDIR to a folder that can be written to.');
  }
  try {
    const output = join(folder.path, 'perf.data');
    const sampling = { events: [options.event ?? 'cpu-clock'], stallMs: choices.stallMs, output };
    const { warnings } = await record({ ...target, ...sampling });
    return await summarizeRecording(output, choices, [...earlier, ...warnings]);
  } finally {
    folder.remove();
  }
}

/**
 * Says where the time went, which functions are hottest, and what stalled the event loop. The input is a recording, or
 * a command or process, which is recorded first. A filter other than `pids` or `tids` leaves no stalls.
 *
 * @example
 * const { categories, functions, stalls } = await summarize({ command: ['node', 'app.js'] });
 * console.log(categories.gc, functions[0].name, stalls?.length);
 */
export async function summarize(
  input: PerfDataInput | SummaryTarget,
  options: SummarizeOptions = {},
): Promise<Summary> {
  const warnings = optionWarnings('summarize', options, { cpus: ['array'] });
  checkStallMs(options.stallMs);
  if ((input as unknown) === null) throw invalidArgument('give a recording, or a command or process to record');
  return isTarget(input)
    ? summarizeTarget(checkOptions(input), options, warnings)
    : summarizeRecording(input, options, warnings);
}
