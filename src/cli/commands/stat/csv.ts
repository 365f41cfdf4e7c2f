import type { Metric, Row } from '../../../count/rows';
import { errorPercent, type Format, runningPercent, secondsText, shownMetric, valueText } from './format';

export function csvFormat(separator: string): Format {
  const metricFields = (metric: Metric | undefined): string => {
    const shown = metric && shownMetric(metric);
    return `${separator}${shown?.text ?? ''}${separator}${shown?.label ?? ''}\n`;
  };

  const lines = (row: Row, prefix: string, isRepeated: boolean): string => {
    const { count, heading, metrics, runs } = row;
    const fields = [valueText(row), count.unit, heading.name];
    if (isRepeated) fields.push(`${errorPercent(count.value, count.deviation, runs).toFixed(2)}%`);
    fields.push(String(count.runningNs), runningPercent(row));
    let text = prefix + fields.join(separator) + metricFields(metrics[0]);
    // A further metric has a line of its own, in the same columns.
    for (const metric of metrics.slice(1)) text += prefix + separator.repeat(fields.length - 1) + metricFields(metric);
    return text;
  };

  return {
    interval(rows, timeNs) {
      const prefix = secondsText(timeNs).padStart(16) + separator;
      return rows.map((row) => lines(row, prefix, false)).join('');
    },
    totals: (rows, { runsNs }) => rows.map((row) => lines(row, '', runsNs.length > 1)).join(''),
  };
}
