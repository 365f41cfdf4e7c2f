import type { Settings } from '../../../config/settings';
import { RunningMean } from '../../../count/means';
import { Sheet } from '../../../count/sheet';
import { StatReader } from '../../../count/stat-file/reader';
import type { Arguments } from '../../arguments';
import { warn, writeAll } from '../../output';
import { withRecording } from '../../recording-input';
import { breakdownFrom, chooseFormat } from './choose-format';
import { STANDARD_ERROR } from './destination';
import { busiestFirst } from './format';

/** Runs `stat report`. Like `stat`, it prints to standard error. */
export function report(args: Arguments, settings: Settings<'stat.big-num'>): Promise<number> {
  return withRecording(args, async (recording) => {
    const title = `'${recording.features.commandLine?.join(' ') ?? 'pipe'}'`;
    const format = await chooseFormat(args, settings, { title });
    const reader = new StatReader(recording);
    const wanted = breakdownFrom(args);
    let sheet: Sheet | undefined;
    for await (const { span, timeNs } of reader.rounds()) {
      if (!sheet && wanted && !reader.hasCpus) warn(`the file counted tasks, so it has no counts for each ${wanted}`);
      sheet ??= new Sheet(reader.layout(wanted, span));
      const all = sheet.rows(span);
      const rows = all[0]?.heading.spot?.kind === 'thread' ? busiestFirst(all, false) : all;
      const elapsed = new RunningMean();
      elapsed.add(span.elapsedNs);
      const text =
        timeNs === undefined
          ? format.totals(rows, { elapsed, runsNs: [span.elapsedNs] })
          : format.interval(rows, timeNs);
      writeAll(STANDARD_ERROR, text);
    }
    return 0;
  });
}
