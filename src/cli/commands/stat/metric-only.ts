// `--metric-only`: a line for each part and cgroup, and a column for each metric.
import { printable } from '../../../base/printable';
import { byPart, hasValue, type Metric, type Row, type RowHeading } from '../../../count/counters/rows';
import { CsvFormat } from './csv';
import { hasCgroups, shownMetric } from './format';
import { HumanFormat, partText } from './human';
import { JsonFormat, jsonString, partMembers } from './json';

const COLUMN_WIDTH = 20;

interface Grid {
  titles: string[];
  /** A metric that has no value is undefined. `cgroup` is there if any line has one. */
  lines: { heading: RowHeading; cgroup?: string; metrics: (Metric | undefined)[] }[];
}

/** perf leaves these out: they say little without their counts. */
const isWorthShowing = ({ name, style }: Metric): boolean => style !== 'rate' && name !== 'cpusUtilized';

function metricsByTitle(rows: readonly Row[]): Map<string, Metric> {
  const byTitle = new Map<string, Metric>();
  for (const { heading, metrics } of rows) {
    for (const metric of metrics.filter(isWorthShowing)) {
      const label = metric.label.trim();
      const needsEvent = label.startsWith('of all') || heading.core !== undefined || byTitle.has(label);
      byTitle.set(needsEvent ? `${heading.name} ${label}` : label, metric);
    }
  }
  return byTitle;
}

function gridOf(rows: readonly Row[]): Grid {
  const parts = byPart(rows).map((own) => ({ heading: own[0].heading, byTitle: metricsByTitle(own) }));
  const titles = [...new Set(parts.flatMap(({ byTitle }) => [...byTitle.keys()]))];
  const showsCgroups = hasCgroups(rows);
  const lines = parts.map(({ heading, byTitle }) => ({
    heading,
    cgroup: showsCgroups ? (heading.cgroup ?? '') : undefined,
    metrics: titles
      .map((title) => byTitle.get(title))
      .map((metric) => (metric && hasValue(metric) ? metric : undefined)),
  }));
  return { titles, lines };
}

export class HumanMetrics extends HumanFormat {
  protected override columnTitles(rows: readonly Row[]): string {
    return ` ${this.lay(rows).titles}`;
  }

  protected override table(rows: readonly Row[], time: string): string {
    const { titles, lines } = this.lay(rows);
    return (time === '' ? [titles, ...lines] : lines).map((line) => `${time}${line}\n`).join('');
  }

  private lay(rows: readonly Row[]): { titles: string; lines: string[] } {
    const { titles, lines } = gridOf(rows);
    const labels = lines.map(
      ({ heading, cgroup }) => partText(heading) + (cgroup === undefined ? '' : `${printable(cgroup)} `),
    );
    const labelWidth = labels.reduce((widest, { length }) => Math.max(widest, length), 0);
    const line = (label: string, cells: readonly string[]): string =>
      label.padEnd(labelWidth) +
      cells.map((cell, index) => `${cell.padStart(Math.max(COLUMN_WIDTH, titles[index]?.length ?? 0))} `).join('');
    const cellOf = (metric: Metric | undefined): string =>
      metric ? this.metricNumber(metric, shownMetric(metric).text) : '';
    return {
      titles: line('', titles.map(printable)),
      lines: lines.map(({ metrics }, index) => line(labels[index] ?? '', metrics.map(cellOf))),
    };
  }
}

export class CsvMetrics extends CsvFormat {
  private hasTitles = false;

  protected override table(rows: readonly Row[], time: string): string {
    const { titles, lines } = gridOf(rows);
    const fields = (texts: readonly (string | false | undefined)[]): string =>
      texts.map((text) => (typeof text === 'string' ? text + this.separator : '')).join('');
    const { heading: { part, cpuCount } = {}, cgroup } = lines[0] ?? {};
    const leading = [
      time !== '' && 'time',
      part?.kind,
      cpuCount !== undefined && 'cpus',
      cgroup !== undefined && 'cgroup',
    ];
    const header = this.hasTitles ? '' : `${fields([...leading, ...titles.map((title) => this.oneField(title))])}\n`;
    this.hasTitles = true;
    const body = lines.map((line) => {
      const values = line.metrics.map((metric) => (metric ? shownMetric(metric).text : ''));
      return `${time}${this.partFields(line.heading)}${fields([line.cgroup && this.oneField(line.cgroup), ...values])}\n`;
    });
    return header + body.join('');
  }
}

export class JsonMetrics extends JsonFormat {
  protected override table(rows: readonly Row[], opening: string): string {
    const { titles, lines } = gridOf(rows);
    const objects = lines.map(({ heading, cgroup, metrics }) => {
      const values = metrics.map(
        (metric, index) =>
          `${jsonString(titles[index] ?? '')} : ${metric ? `"${shownMetric(metric).text}"` : 'null'}, `,
      );
      const members =
        partMembers(heading) + (cgroup === undefined ? '' : `"cgroup" : ${jsonString(cgroup)}, `) + values.join('');
      return `${(opening + members).replace(/, $/, '')}}\n`;
    });
    return objects.join('');
  }
}
