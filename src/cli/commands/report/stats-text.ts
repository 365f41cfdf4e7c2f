import { printable } from '../../../base/printable';
import { RECORD_NAMES } from '../../../perfdata/format';
import type { Recording } from '../../../perfdata/recording';
import type { RecordCounts } from '../../../perfdata/stats';
import { decimal } from '../../text/table-style';

const AUX_NOTE = ' (excludes AUX area (e.g. instruction trace) decoded / synthesized events)';

const row = (name: string, count: number | bigint): string =>
  `${name.padStart(16)} events: ${String(count).padStart(10)}`;

const percent = (count: number, total: number): string => decimal((100 * count) / total, 1).padStart(4);

/** What `--stats` prints, in perf's layout. */
export function statsText({ events, features }: Recording, counts: RecordCounts, skipEmpty: boolean): string {
  const byName = new Map<string, number>();
  for (const [type, name] of RECORD_NAMES) byName.set(name, counts.byType.get(type) ?? 0);
  const unknown = [...byName.values()].reduce((rest, count) => rest - count, counts.total);
  if (unknown > 0) byName.set('UNKNOWN', unknown);

  const lines = ['', `Aggregated stats:${features.auxtraceIndex ? AUX_NOTE : ''}`, row('TOTAL', counts.total)];
  for (const [name, count] of byName) {
    if (count > 0 || !skipEmpty) lines.push(`${row(name, count)}  (${percent(count, counts.total || 1)}%)`);
  }
  for (const { index, name } of events) {
    const samples = counts.samples[index];
    const lost = counts.lostSamples[index];
    if (samples || lost || !skipEmpty) lines.push(`${printable(name)} stats:`);
    if (samples) lines.push(row('SAMPLE', samples));
    if (lost) lines.push(row('LOST_SAMPLES', lost));
  }
  return `${lines.join('\n')}\n`;
}
