// What a person should know beside the counts.
import type { Row } from '../../../count/counters/rows';
import { explain, paranoid } from '../../../system/diagnosis';
import { hint, say } from '../../io/output';

/** One hint for each cause, however many events it affects. */
export function hintAbout(rows: readonly Row[]): void {
  const namesByReason = new Map<string, Set<string>>();
  const add = (reason: string, name: string): void => {
    namesByReason.set(reason, (namesByReason.get(reason) ?? new Set<string>()).add(name));
  };
  for (const { heading, count } of rows) {
    // In a breakdown, an idle thread or a core without the event is nothing to remark on.
    if ((heading.part ?? heading.cgroup) && count.status === 'not-counted' && count.enabledNs === 0) continue;
    if (count.reason !== undefined) add(count.reason, heading.name);
  }
  for (const [reason, names] of namesByReason) {
    const shown = [...names].slice(0, 4).join(', ');
    hint(`${shown}${names.size > 4 ? ` and ${names.size - 4} more` : ''}: ${reason}`);
  }
}

/** Says which counts are 0 only because the kernel is not measured. Unlike a hint, it needs no terminal. */
export function falseZeroNote(rows: readonly Row[]): string {
  const names = new Set(rows.flatMap(({ heading }) => (heading.tally.needsKernelAccess ? heading.name : [])));
  return `${[...names].join(', ')}: always 0, as ${explain(paranoid('measuring the kernel', 1))}`;
}

export function describeVerbosely(rows: readonly Row[], level: number): void {
  for (const { heading, count } of rows) {
    const { raw, enabledNs, runningNs, value, reason } = count;
    const title = [heading.part?.name, heading.name, heading.cgroup].filter(Boolean).join(' ');
    if (value !== null || enabledNs > 0) say(`${title}: ${raw} ${enabledNs} ${runningNs}`);
    if (reason !== undefined) say(`${title}: ${reason}`);
    if (level < 2) continue;
    for (const [field, setting] of Object.entries(heading.tally.event.attr)) {
      const text = typeof setting === 'bigint' ? `0x${setting.toString(16)}` : String(Number(setting));
      if (setting || field === 'type') say(`  ${field.replace(/[A-Z]/g, '_$&').toLowerCase().padEnd(32)} ${text}`);
    }
  }
}
