import type { Metric, Row } from '../../../count/rows';
import { errorPercent, fixed, type Format, runningPercent, secondsText, shownMetric, valueText } from './format';

function metricMembers(metric: Metric | undefined): string {
  const shown = metric && shownMetric(metric);
  return `"metric-value" : ${fixed(shown?.value ?? 0, 6)}, "metric-unit" : ${JSON.stringify(shown?.label ?? '')}`;
}

function lines(row: Row, prefix: string, isRepeated: boolean): string {
  const { count, heading, metrics, runs } = row;
  const members = [
    `"counter-value" : "${count.value === null ? valueText(row) : fixed(count.value, 6)}"`,
    `"unit" : ${JSON.stringify(count.unit)}`,
    `"event" : ${JSON.stringify(heading.name)}`,
    ...(isRepeated ? [`"variance" : ${errorPercent(count.value, count.deviation, runs).toFixed(2)}`] : []),
    `"event-runtime" : ${count.runningNs}`,
    `"pcnt-running" : ${runningPercent(row)}`,
    metricMembers(metrics[0]),
  ];
  return [members.join(', '), ...metrics.slice(1).map(metricMembers)].map((body) => `{${prefix}${body}}\n`).join('');
}

export const jsonFormat: Format = {
  interval: (rows, timeNs) => rows.map((row) => lines(row, `"interval" : ${secondsText(timeNs)}, `, false)).join(''),
  totals: (rows, { runsNs }) => rows.map((row) => lines(row, '', runsNs.length > 1)).join(''),
};
