import { printable } from '../../../base/printable';
import { hasValue, type Metric, type Row, type RowHeading } from '../../../count/counters/rows';
import {
  errorPercent,
  type Format,
  hasCgroups,
  METRIC_STYLES,
  oncePerHeading,
  runningPercent,
  secondsText,
  shownMetric,
  type Times,
  valueText,
} from './format';
import type { LocalNumbers } from './numbers';

const VALUE_WIDTH = 18;
const NAME_WIDTH = 32;
const NAME_WIDTH_WITHOUT_VALUE = 25;
const METRIC_WIDTH = 35;
const FURTHER_METRIC_INDENT = 49;
const INTERVALS_PER_HEADER = 25;
const LONGEST_BAR = 100;
const CLEAR_SCREEN = '\x1b[H\x1b[2J\n';

/** For each breakdown: the width of the last number in a part's name, and the column's title. */
const PART_COLUMNS = {
  cpu: { width: 7, title: ' CPU       ' },
  core: { width: 8, title: ' core            cpus' },
  cluster: { width: 11, title: ' cluster              cpus' },
  cache: { width: 11, title: ' cache                  cpus' },
  die: { width: 8, title: ' die          cpus' },
  socket: { width: 5, title: ' socket cpus' },
  node: { width: 5, title: ' node   cpus' },
  thread: { width: 8, title: '             comm-pid     ' },
};

export interface HumanOptions {
  /** What was counted, as in "process id '12'". */
  title: string;
  numbers: LocalNumbers;
  clearsScreen?: boolean;
  /** List the time of each run. */
  listsRuns?: boolean;
}

export function partText({ part, cpuCount }: RowHeading): string {
  if (!part) return '';
  const { comm, tid } = part.location;
  const name = comm === undefined ? part.name : `${printable(comm).padStart(16)}-${String(tid)}`;
  // A core's row among per-CPU rows, for an event with the `percore` term, is narrower.
  const width = part.kind === 'core' && cpuCount === undefined ? 3 : PART_COLUMNS[part.kind].width;
  return `${name.replace(/\d+$/, (number) => number.padEnd(width))} ${cpuCount === undefined ? '' : `${String(cpuCount).padStart(4)} `}`;
}

/** perf's table, column for column. */
export class HumanFormat implements Format {
  protected readonly numbers: LocalNumbers;
  private intervals = 0;

  private readonly fixedParts = oncePerHeading(({ heading, count }, rows) => ({
    part: partText(heading),
    unit: printable(count.unit).padEnd(unitWidth(rows)),
    name: printable(heading.name),
    cgroup: hasCgroups(rows) ? ` ${printable(heading.cgroup ?? '')}` : '',
  }));

  constructor(private readonly options: HumanOptions) {
    this.numbers = options.numbers;
  }

  interval(rows: readonly Row[], timeNs: number): string {
    const { clearsScreen = false } = this.options;
    const needsHeader = this.intervals++ % INTERVALS_PER_HEADER === 0 || clearsScreen;
    const header = needsHeader ? `${clearsScreen ? CLEAR_SCREEN : ''}#           time${this.columnTitles(rows)}\n` : '';
    return header + this.table(rows, `${secondsText(timeNs).padStart(16)} `);
  }

  totals(rows: readonly Row[], times: Times): string {
    const runs = times.runsNs.length;
    const header = `\n Performance counter stats for ${printable(this.options.title)}${runs > 1 ? ` (${runs} runs)` : ''}:\n\n`;
    const footer = runs > 1 ? this.meanTime(times) : this.times(times);
    return `${header}${this.table(rows, '')}${rows.length > 0 ? '\n' : ''}${footer}\n\n`;
  }

  /** What follows "time" above the intervals. */
  protected columnTitles(rows: readonly Row[]): string {
    const { part, cpuCount } = rows[0]?.heading ?? {};
    const title = part ? PART_COLUMNS[part.kind === 'core' && cpuCount === undefined ? 'cpu' : part.kind].title : '';
    return `${title}             counts ${'unit'.padStart(unitWidth(rows))} events`;
  }

  /** `time` starts each line of an interval, and is empty for totals. */
  protected table(rows: readonly Row[], time: string): string {
    let text = '';
    for (const row of rows) text += this.lines(row, rows, time);
    return text;
  }

  protected metricNumber(metric: Metric, text: string): string {
    const { width, suffix } = METRIC_STYLES[metric.style];
    return this.numbers.plain(text).padStart(width) + suffix;
  }

  private lines(row: Row, rows: readonly Row[], time: string): string {
    const { count, heading, runs } = row;
    const { part, unit, name, cgroup } = this.fixedParts(row, rows);
    const metrics = row.metrics.filter(hasValue);
    const value = this.numbers.grouped(valueText(row)).padStart(VALUE_WIDTH);
    const event = name.padEnd(count.value === null ? NAME_WIDTH_WITHOUT_VALUE : NAME_WIDTH);
    let text = `${time}${part}${value} ${unit} ${event}${cgroup}${this.metric(metrics[0])}`;
    for (let index = 1; index < metrics.length; index++) {
      const indent = ' '.repeat(FURTHER_METRIC_INDENT + (heading.part?.kind === 'cpu' ? 8 : 0));
      text += `\n${time}${part}${indent}${this.metric(metrics[index])}`;
    }
    text += this.error(errorPercent(count.value, count.deviation, runs));
    if (count.runningNs !== count.enabledNs) text += `  (${this.numbers.plain(runningPercent(row))}%)`;
    return `${text}\n`;
  }

  private metric(metric: Metric | undefined): string {
    if (!metric) return ' '.repeat(METRIC_WIDTH);
    const { text, label } = shownMetric(metric);
    return ` # ${this.metricNumber(metric, text)} ${printable(label)}`.padEnd(METRIC_WIDTH);
  }

  private error(percent: number): string {
    return percent === 0 ? '' : `  ( +-${this.numbers.plain(percent.toFixed(2)).padStart(6)}% )`;
  }

  private times({ elapsed, cpuTime }: Times): string {
    const line = (timeNs: number, what: string): string =>
      `${this.numbers.plain(secondsText(timeNs)).padStart(VALUE_WIDTH)} seconds ${what}`;
    const cpu = cpuTime ? `\n\n${line(cpuTime.userNs, 'user')}\n${line(cpuTime.systemNs, 'sys')}\n` : '';
    return line(elapsed.mean, 'time elapsed') + cpu;
  }

  private meanTime({ elapsed: { mean, deviation, count }, runsNs }: Times): string {
    const errorSeconds = deviation / Math.sqrt(count) / 1e9;
    // Print two digits beyond the first one that the standard error affects.
    const decimals = Math.min(Math.max(Math.ceil(-Math.log10(errorSeconds)), 0) + 2, 9);
    const seconds = (value: number): string => this.numbers.plain(value.toFixed(decimals));
    const time = `${seconds(mean / 1e9).padStart(VALUE_WIDTH)} +- ${seconds(errorSeconds)} seconds time elapsed`;
    const list = this.options.listsRuns ? runTable(runsNs, mean, seconds) : '';
    return list + time + this.error(errorPercent(mean, deviation, count));
  }
}

function unitWidth(rows: readonly Row[]): number {
  return rows.reduce((widest, { count }) => Math.max(widest, count.unit.length), 'unit'.length);
}

/** A run's bar grows by one for each 5% that it is off the mean. */
function runTable(runsNs: readonly number[], meanNs: number, seconds: (value: number) => string): string {
  const indent = ' '.repeat(Math.max(VALUE_WIDTH - seconds(meanNs / 1e9).length, 1));
  const lines = runsNs.map((runNs) => {
    const offNs = Math.abs(runNs - meanNs);
    const bar = '#'.repeat(1 + Math.min(Math.floor((20 * offNs) / (runNs || Infinity)), LONGEST_BAR));
    return `${seconds(runNs / 1e9).padStart(VALUE_WIDTH)} (${runNs < meanNs ? '-' : '+'}${seconds(offNs / 1e9)}) ${bar}\n`;
  });
  return `${indent}# Table of individual measurements:\n${lines.join('')}\n${indent}# Final result:\n`;
}
