// What `script` prints for a file of `stat record`: each counter's totals since the start, at each round.
import { invalidArgument } from '../../../base/errors';
import { printable } from '../../../base/printable';
import { ENABLED, RUNNING } from '../../../count/counters/snapshot';
import { StatReader } from '../../../count/stat/file/reader';
import type { Recording } from '../../../perfdata/recording';
import type { SampleFilterOptions } from '../../../samples/sample-filter';
import { printOrStop } from '../../io/output';

const WIDTHS = [3, 8, 15, 15, 15, 15];
const HEADINGS = ['CPU', 'THREAD', 'VAL', 'ENA', 'RUN', 'TIME', 'EVENT'];

const line = (cells: readonly unknown[]): string =>
  `${cells.map((cell, at) => String(cell).padStart(WIDTHS[at] ?? 0)).join(' ')}\n`;

export async function printCounts(recording: Recording, filters: SampleFilterOptions, json: boolean): Promise<void> {
  const { cpus, tids, ...others } = filters;
  if (json || Object.values<unknown>(others).some((filter) => filter !== undefined)) {
    const problem = `${recording.source.name} holds counts, for which script has one table and only -C and --tid`;
    throw invalidArgument(problem, '`perf-node stat report` has CSV and JSON.');
  }
  let heading = line(HEADINGS);
  for await (const { span, timeNs = span.elapsedNs } of new StatReader(recording).rounds()) {
    const { words } = span.now;
    const lines = span.events.flatMap(({ spec, cells }) =>
      cells
        .filter(({ cpu, pid }) => (cpus?.includes(cpu) ?? true) && (tids?.includes(pid) ?? true))
        .map(({ cpu, pid, valueAt, timesAt }) =>
          line([
            cpu,
            pid,
            words[valueAt],
            words[timesAt + ENABLED],
            words[timesAt + RUNNING],
            timeNs,
            printable(spec.name),
          ]),
        ),
    );
    printOrStop(heading + lines.join(''));
    heading = '';
  }
}
