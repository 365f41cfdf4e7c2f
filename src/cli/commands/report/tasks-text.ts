// What --tasks and -T print, in perf's layout.
import { printable } from '../../../base/printable';
import type { Recording } from '../../../perfdata/recording';
import { tasksOf } from '../../../perfdata/tasks';
import { warn } from '../../io/output';
import type { TextBuffer } from '../../io/text-buffer';

export async function printTasks(recording: Recording, output: TextBuffer): Promise<void> {
  const tasks = await tasksOf(recording);
  output.text('#      pid      tid     ppid  comm\n');
  for (const { pid, tid, parentTid, depth, comm } of tasks) {
    const ids = [pid, tid, parentTid ?? -1].map((id) => String(id).padStart(8));
    output.text(`  ${ids.join(' ')} |${' '.repeat(depth)}${printable(comm ?? `:${tid}`)}\n`);
  }
  output.flush();
}

export async function printThreadCounts(recording: Recording, output: TextBuffer): Promise<void> {
  const tasks = (await tasksOf(recording)).filter(({ counts }) => counts);
  if (tasks.length === 0)
    warn('no thread has counts: `record -s` notes those of the threads that start and exit meanwhile');
  const events = [...new Set(tasks.flatMap(({ counts = {} }) => Object.keys(counts)))];
  const titles = ['PID', 'TID', ...events.map((name) => printable(name))];
  const rows = tasks.map(({ pid, tid, counts }) =>
    [pid, tid, ...events.map((name) => counts?.[name] ?? 0)].map(String),
  );
  const widths = titles.map((title, at) =>
    rows.reduce((widest, row) => Math.max(widest, row[at]?.length ?? 0), title.length),
  );
  const line = (cells: string[]): string => cells.map((cell, at) => cell.padStart(widths[at] ?? 0)).join('  ');
  output.text(`# ${line(titles)}\n`);
  for (const row of rows) output.text(`  ${line(row)}\n`);
}
