import { printable } from '../../../base/printable';
import type { Metric, Row } from '../../../count/rows';
import type { Session } from '../../../count/stat-session';
import { errorPercent, type Format, runningPercent, secondsText, shownMetric, valueText } from './format';
import type { LocalNumbers } from './numbers';

const VALUE_WIDTH = 18;
const NAME_WIDTH = 32;
const NAME_WIDTH_WITHOUT_VALUE = 25;
const METRIC_WIDTH = 35;
const FURTHER_METRIC_INDENT = 49;
const INTERVALS_PER_HEADER = 25;

/** perf's table, column for column. */
export class HumanFormat implements Format {
  private intervals = 0;

  constructor(
    /** What was counted, as in "process id '12'". */
    private readonly title: string,
    private readonly numbers: LocalNumbers,
  ) {}

  interval(rows: readonly Row[], timeNs: number): string {
    const needsHeader = this.intervals++ % INTERVALS_PER_HEADER === 0;
    const header = needsHeader
      ? `#           time             counts ${'unit'.padStart(unitWidth(rows))} events\n`
      : '';
    return header + this.table(rows, `${secondsText(timeNs).padStart(16)} `);
  }

  totals(rows: readonly Row[], session: Session): string {
    const runs = session.runsNs.length;
    const header = `\n Performance counter stats for ${printable(this.title)}${runs > 1 ? ` (${runs} runs)` : ''}:\n\n`;
    const times = runs > 1 ? this.meanTime(session) : this.times(session);
    return `${header}${this.table(rows, '')}${rows.length > 0 ? '\n' : ''}${times}\n\n`;
  }

  private table(rows: readonly Row[], prefix: string): string {
    const width = unitWidth(rows);
    return rows.map((row) => this.lines(row, prefix, width)).join('');
  }

  private lines(row: Row, prefix: string, unitColumns: number): string {
    const { count, heading, metrics, runs } = row;
    const value = this.numbers.grouped(valueText(row)).padStart(VALUE_WIDTH);
    const name = printable(heading.name).padEnd(count.value === null ? NAME_WIDTH_WITHOUT_VALUE : NAME_WIDTH);
    let text = `${prefix}${value} ${count.unit.padEnd(unitColumns)} ${name}${this.metric(metrics[0])}`;
    for (const metric of metrics.slice(1))
      text += `\n${prefix}${' '.repeat(FURTHER_METRIC_INDENT)}${this.metric(metric)}`;
    text += this.error(errorPercent(count.value, count.deviation, runs));
    if (count.runningNs !== count.enabledNs) text += `  (${this.numbers.plain(runningPercent(row))}%)`;
    return `${text}\n`;
  }

  private metric(metric: Metric | undefined): string {
    if (!metric) return ' '.repeat(METRIC_WIDTH);
    const { text, label } = shownMetric(metric);
    const number = this.numbers.plain(text);
    const suffix = { plain: '', rate: '', ratio: ' ', percent: '%', 'fine-percent': ' %' }[metric.style];
    return ` # ${number.padStart(suffix.length === 1 ? 7 : 8)}${suffix} ${label}`.padEnd(METRIC_WIDTH);
  }

  private error(percent: number): string {
    return percent === 0 ? '' : `  ( +-${this.numbers.plain(percent.toFixed(2)).padStart(6)}% )`;
  }

  private times({ elapsed, cpuTime }: Session): string {
    const line = (timeNs: number, what: string): string =>
      `${this.numbers.plain(secondsText(timeNs)).padStart(VALUE_WIDTH)} seconds ${what}`;
    const cpu = cpuTime ? `\n\n${line(cpuTime.userNs, 'user')}\n${line(cpuTime.systemNs, 'sys')}\n` : '';
    return line(elapsed.mean, 'time elapsed') + cpu;
  }

  private meanTime({ elapsed: { mean, deviation, count } }: Session): string {
    const errorSeconds = deviation / Math.sqrt(count) / 1e9;
    // Two more digits than the first that is in doubt.
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(errorSeconds)), 0) + 2, 9);
    const seconds = (value: number): string => this.numbers.plain(value.toFixed(decimals));
    const time = `${seconds(mean / 1e9).padStart(VALUE_WIDTH)} +- ${seconds(errorSeconds)} seconds time elapsed`;
    return time + this.error(errorPercent(mean, deviation, count));
  }
}

function unitWidth(rows: readonly Row[]): number {
  return rows.reduce((widest, { count }) => Math.max(widest, count.unit.length), 'unit'.length);
}
