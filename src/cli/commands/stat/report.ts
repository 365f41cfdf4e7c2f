import type { Settings } from '../../../config/settings';
import { RunningMean } from '../../../count/stat/means';
import { RowBuilder } from '../../../count/stat/row-builder';
import { StatReader } from '../../../count/stat/file/reader';
import type { Arguments } from '../../options/arguments';
import { warn, writeAll } from '../../io/output';
import { withRecording } from '../../input/recording-input';
import { breakdownFrom, chooseFormat } from './choose-format';
import { STANDARD_ERROR } from './destination';
import { busiestFirst } from './format';

/** Runs `stat report`. Like `stat`, it prints to standard error. */
export function report(args: Arguments, settings: Settings<'stat.big-num'>): Promise<number> {
  return withRecording(args, async (recording) => {
    const commandLine = recording.header.mode === 'pipe' ? undefined : recording.features.commandLine;
    const title = `'${commandLine?.join(' ') ?? 'pipe'}'`;
    const format = await chooseFormat(args, settings, { title });
    const reader = new StatReader(recording);
    const wanted = breakdownFrom(args);
    let rowBuilder: RowBuilder | undefined;
    for await (const { span, timeNs } of reader.rounds()) {
      if (!rowBuilder && wanted && !reader.hasCpus)
        warn(`the file counted tasks, so it has no counts for each ${wanted}`);
      rowBuilder ??= new RowBuilder(reader.layout(wanted, span));
      const all = rowBuilder.rows(span);
      const rows = all[0]?.heading.part?.kind === 'thread' ? busiestFirst(all, false) : all;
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
