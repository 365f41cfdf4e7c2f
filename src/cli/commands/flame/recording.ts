import type { Warning } from '../../../base/warning';
import type { Settings } from '../../../config/settings';
import type { RECORD_SETTINGS } from '../../../record/plan';
import { DEFAULT_STALL_MS } from '../../../stalls/limit';
import { defaultBuildIdDirectory } from '../../../symbols/cache-layout';
import { listKernelFolder } from '../../../system/files';
import type { WorkloadExit } from '../../../system/workload';
import { Arguments, type Occurrence } from '../../options/arguments';
import { descriptorsWithStdoutOnStderr } from '../../process/inherited-descriptors';
import { hint, say, warn } from '../../io/output';
import { Interrupts } from '../../process/workload';
import { runRecording } from '../record';
import { recordOptions } from '../record/options';
import type { OPTIONS as RECORD } from '../record/table';
import { RECORDING_OPTIONS, type SourceOption, TARGET_OPTIONS } from './options';

type RecordName = keyof typeof RECORD;

/** Whether reading the recording gives this warning again. Pipe mode cannot store the 'uncovered' one. */
const isToldByReading = ({ kind }: Warning, isPipe: boolean): boolean =>
  kind === 'lost' || kind === 'cut' || kind === 'unnamed-code' || (kind === 'uncovered' && !isPipe);

/** What a command does with its profile. */
export interface Use {
  command: string;
  /** The result goes to standard output, so a workload's output must go elsewhere. */
  takesOutput: boolean;
  /** Its result shows the warnings, so they are not printed as well. */
  showsWarnings: boolean;
}

function countCached(directory: string): number {
  const index = `${directory}/.build-id`;
  return listKernelFolder(index).reduce((count, prefix) => count + listKernelFolder(`${index}/${prefix}`).length, 0);
}

export interface Recorded {
  /** The exit status or signal to end with, once the result is written. */
  ending: Pick<WorkloadExit, 'exitCode' | 'signal'>;
  warnings: Warning[];
}

/**
 * Does what `perf-node record --call-graph auto` would, given the options that it shares with `flame` and `summary`.
 * A descriptor as the output gets pipe mode.
 */
export async function recordTo(
  output: string | number,
  args: Arguments<SourceOption>,
  settings: Settings<(typeof RECORD_SETTINGS)[number]>,
  use: Use,
  onStart?: () => void,
): Promise<Recorded> {
  const shared = args.occurrences.filter(({ name }) => name in RECORDING_OPTIONS || name in TARGET_OPTIONS);
  const occurrences: Occurrence<RecordName>[] = [
    { name: 'call-graph', negated: false, value: 'auto' },
    ...(shared as Occurrence<RecordName>[]),
  ];
  const warnings: Warning[] = [];
  const onWarning = (warning: Warning): void => {
    if (isToldByReading(warning, typeof output === 'number')) return;
    warnings.push(warning);
    if (!use.showsWarnings) warn(warning.message);
  };
  const options = { ...recordOptions(new Arguments(occurrences, args.operands, args.words)), output };
  // Default to cpu-clock: these commands are about time, and every machine can sample it.
  if (options.period === undefined && options.callGraph !== 'lbr') options.events ??= ['cpu-clock'];
  if (options.js !== false) options.stallMs ??= DEFAULT_STALL_MS;
  // Do not cache the binaries of a temporary recording, which is never read again.
  if (!args.flag('keep')) options.buildIds = 'no-cache';
  if (options.command && use.takesOutput) options.stdio = descriptorsWithStdoutOnStderr();
  if (!options.command && !args.flag('quiet')) hint('recording; press Ctrl-C to stop and get the result');

  const cache = options.buildIdDirectory ?? settings.get('buildid.dir') ?? defaultBuildIdDirectory();
  const cachedBefore = args.flag('keep') ? countCached(cache) : 0;
  const interrupts = new Interrupts();
  const result = await runRecording(options, settings, interrupts, { onWarning, onStart }).finally(() => {
    interrupts.close();
  });
  if (args.flag('keep') && !args.flag('quiet') && countCached(cache) > cachedBefore)
    say(
      `[ perf-node ${use.command}: copied the binaries to ${cache}, so that ${output} keeps its names; -N skips that ]`,
    );
  const byCommand = options.command && result.endedBy === 'exit';
  return {
    ending: byCommand ? result : { exitCode: 0, signal: interrupts.received ?? null },
    warnings,
  };
}
