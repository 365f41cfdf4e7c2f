import { printable } from '../../../base/printable';
import { hasValue, type Metric, type Row, type RowHeading } from '../../../count/counters/rows';
import {
  errorPercent,
  fixed,
  type Format,
  hasCgroups,
  oncePerHeading,
  runningPercent,
  secondsText,
  shownMetric,
  valueText,
} from './format';

const FALSE_ZERO_NOTE = '"note" : "always 0, as the kernel is not measured", ';

/** JSON.stringify does not escape all the characters that a terminal acts on. */
export function jsonString(text: string): string {
  return JSON.stringify(text).replace(/[^ -~]/g, (character) =>
    printable(character) === character ? character : `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** The JSON members that name the CPU, thread or the like, each followed by a comma. */
export function partMembers({ part, cpuCount }: RowHeading): string {
  if (!part) return '';
  const name = `"${part.kind}" : ${jsonString(String(part.location.cpu ?? part.name))}, `;
  return cpuCount === undefined ? name : `${name}"aggregate-number" : ${cpuCount}, `;
}

function metricMembers(metric: Metric | undefined): string {
  const shown = metric && shownMetric(metric);
  return `"metric-value" : ${fixed(shown?.value ?? 0, 6)}, "metric-unit" : ${jsonString(shown?.label ?? '')}}\n`;
}

export class JsonFormat implements Format {
  private readonly fixedParts = oncePerHeading(({ heading, count }, rows) => {
    const cgroup = hasCgroups(rows) ? `"cgroup" : ${jsonString(heading.cgroup ?? '')}, ` : '';
    return {
      part: partMembers(heading),
      cgroup,
      event: `"unit" : ${jsonString(count.unit)}, "event" : ${jsonString(heading.name)}, ${heading.tally.needsKernelAccess ? FALSE_ZERO_NOTE : ''}`,
    };
  });

  interval(rows: readonly Row[], timeNs: number): string {
    return this.table(rows, `{"interval" : ${secondsText(timeNs)}, `, false);
  }

  totals(rows: readonly Row[], { runsNs }: { runsNs: readonly number[] }): string {
    return this.table(rows, '{', runsNs.length > 1);
  }

  protected table(rows: readonly Row[], opening: string, isRepeated: boolean): string {
    let text = '';
    for (const row of rows) {
      const { count, runs } = row;
      const { part, event, cgroup } = this.fixedParts(row, rows);
      const metrics = row.metrics.filter(hasValue);
      text += `${opening}${part}"counter-value" : "${count.value === null ? valueText(row) : fixed(count.value, 6)}", ${event}${cgroup}`;
      if (isRepeated) text += `"variance" : ${errorPercent(count.value, count.deviation, runs).toFixed(2)}, `;
      text += `"event-runtime" : ${count.runningNs}, "pcnt-running" : ${runningPercent(row)}, ${metricMembers(metrics[0])}`;
      for (let index = 1; index < metrics.length; index++)
        text += opening + part + cgroup + metricMembers(metrics[index]);
    }
    return text;
  }
}
