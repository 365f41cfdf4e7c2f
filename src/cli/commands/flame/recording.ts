import type { Warning } from '../../../base/warning';
import type { Settings } from '../../../config/settings';
import type { RECORD_SETTINGS } from '../../../record/plan';
import type { WorkloadExit } from '../../../system/workload';
import { Arguments, type Occurrence } from '../../options/arguments';
import { sparingStandardOutput } from '../../process/inherited-descriptors';
import { hint, warn } from '../../io/output';
import { STANDARD_OUTPUT } from '../../io/result-file';
import { Interrupts } from '../../process/workload';
import { runRecording } from '../record';
import { recordOptions } from '../record/options';
import type { OPTIONS as RECORD } from '../record/table';
import { type OptionName, RECORDING_OPTIONS, TARGET_OPTIONS } from './options';

type RecordName = keyof typeof RECORD;

const isToldByReading = ({ kind }: Warning): boolean =>
  kind === 'lost' || kind === 'uncovered' || kind === 'cut' || kind === 'unnamed-code';

export interface Recorded {
  /** How we are to end, once the page is written. */
  ending: Pick<WorkloadExit, 'exitCode' | 'signal'>;
  warnings: Warning[];
}

/** Does what `perf-node record --call-graph auto` would, given the options that the two commands share. */
export async function recordTo(
  path: string,
  args: Arguments<OptionName>,
  settings: Settings<(typeof RECORD_SETTINGS)[number]>,
): Promise<Recorded> {
  const shared = args.occurrences.filter(({ name }) => name in RECORDING_OPTIONS || name in TARGET_OPTIONS);
  const occurrences: Occurrence<RecordName>[] = [
    { name: 'call-graph', negated: false, value: 'auto' },
    { name: 'output', negated: false, value: path },
    ...(shared as Occurrence<RecordName>[]),
  ];
  const warnings: Warning[] = [];
  const onWarning = (warning: Warning): void => {
    if (isToldByReading(warning)) return;
    warnings.push(warning);
    warn(warning.message);
  };
  const options = recordOptions(new Arguments(occurrences, args.operands, args.words));
  // Nothing will read a temporary recording later, when the binaries may have changed.
  if (!args.flag('keep')) options.buildIds = 'no-cache';
  if (options.command && args.text('output') === STANDARD_OUTPUT) options.stdio = sparingStandardOutput();
  if (!options.command && !args.flag('quiet')) hint('recording; press Ctrl-C to stop and write the page');

  const interrupts = new Interrupts();
  const result = await runRecording(options, settings, interrupts, onWarning).finally(() => {
    interrupts.close();
  });
  const byCommand = options.command && result.endedBy === 'exit';
  return {
    ending: byCommand ? result : { exitCode: 0, signal: interrupts.received ?? null },
    warnings,
  };
}
