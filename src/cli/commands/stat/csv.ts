import { printable } from '../../../base/printable';
import { hasValue, type Metric, type Row, type RowHeading } from '../../../count/counters/rows';
import {
  errorPercent,
  type Format,
  hasCgroups,
  oncePerHeading,
  runningPercent,
  secondsText,
  shownMetric,
  valueText,
} from './format';

export interface CsvOptions {
  separator: string;
  /** Print "summary" in the time column of the totals that follow the intervals. */
  marksSummary?: boolean;
}

/** A spreadsheet runs a cell that begins with one of these. */
const FORMULA = /^(?=\s*[=+\-@"])/;

/** perf's CSV has no quoting, so dangerous text is escaped in other ways. */
export class CsvFormat implements Format {
  protected readonly separator: string;
  private readonly summary: string;

  private readonly fixedParts = oncePerHeading(({ heading, count }, rows) => {
    const fields = [
      this.inert(count.unit),
      this.inert(heading.name),
      ...(hasCgroups(rows) ? [this.oneField(heading.cgroup ?? '')] : []),
    ];
    return { part: this.partFields(heading), event: fields.join(this.separator), eventFields: fields.length };
  });

  constructor({ separator, marksSummary }: CsvOptions) {
    this.separator = separator;
    this.summary = marksSummary ? 'summary'.padStart(16) + separator : '';
  }

  interval(rows: readonly Row[], timeNs: number): string {
    return this.table(rows, secondsText(timeNs).padStart(16) + this.separator, false);
  }

  totals(rows: readonly Row[], { runsNs }: { runsNs: readonly number[] }): string {
    return this.table(rows, this.summary, runsNs.length > 1);
  }

  protected table(rows: readonly Row[], time: string, isRepeated: boolean): string {
    let text = '';
    for (const row of rows) text += this.lines(row, rows, time, isRepeated);
    return text;
  }

  /** The fields that name the CPU, thread or the like, each followed by the separator. */
  protected partFields({ part, cpuCount }: RowHeading): string {
    const fields = [part?.kind === 'thread' ? this.oneField(part.name) : part?.name, cpuCount];
    return fields.map((field) => (field === undefined ? '' : `${field}${this.separator}`)).join('');
  }

  /** Escapes an untrusted name, including any separator in it, so that it stays one field. */
  protected oneField(text: string): string {
    const spelledOut = Buffer.from(this.separator).toString('hex').replace(/../g, '\\x$&');
    const parts = this.separator === '' ? [text] : text.split(this.separator);
    return parts.map(printable).join(spelledOut).replace(FORMULA, "'");
  }

  /** Escapes text but keeps separators in it. As in perf, an event's terms keep their commas. */
  private inert(text: string): string {
    const parts = this.separator === '' ? [text] : printable(text).split(this.separator);
    return parts.map((part) => printable(part).replace(FORMULA, "'")).join(this.separator);
  }

  private lines(row: Row, rows: readonly Row[], time: string, isRepeated: boolean): string {
    const { separator } = this;
    const { count, runs } = row;
    const { part, event, eventFields } = this.fixedParts(row, rows);
    const metrics = row.metrics.filter(hasValue);
    const error = isRepeated ? `${errorPercent(count.value, count.deviation, runs).toFixed(2)}%${separator}` : '';
    let text = `${time}${part}${valueText(row)}${separator}${event}${separator}${error}${count.runningNs}${separator}`;
    text += runningPercent(row) + this.metricFields(metrics[0]);
    // A further metric has a line of its own, in the same columns.
    for (let index = 1; index < metrics.length; index++) {
      text += time + part + separator.repeat(eventFields + (isRepeated ? 3 : 2)) + this.metricFields(metrics[index]);
    }
    return text;
  }

  private metricFields(metric: Metric | undefined): string {
    const { text = '', label = '' } = metric ? shownMetric(metric) : {};
    const isFromTable = metric?.style === 'formula' || metric?.style === 'scaled';
    return `${this.separator}${text}${this.separator}${isFromTable ? this.inert(label.trimStart()) : label}\n`;
  }
}
