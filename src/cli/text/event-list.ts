// The lines of `evlist`, for a file or for a recording that is running.
import { printable } from '../../base/printable';
import { attrFields } from '../../perfdata/attr-fields';
import type { RecordedEvent } from '../../perfdata/event-table';
import { eventGroups, type GroupedEvents } from '../../perfdata/groups';
import { EventType } from '../../system/attr';

type ListedEvent = Pick<RecordedEvent, 'name' | 'attr' | 'attrSize' | 'tracepoint'>;
type Details = Partial<Record<'verbose' | 'freq' | 'fields' | 'grouped', boolean>>;

function traceFields({ attr, tracepoint }: ListedEvent): string {
  if (attr.type !== EventType.tracepoint) return '(not a tracepoint)';
  if (!tracepoint) return '(format not recorded)';
  const names = tracepoint.fields.map(({ name }) => name);
  return names.length === 0 ? '(no trace field)' : `trace_fields: ${names.join(',')}`;
}

function describe(event: ListedEvent, show: Details): string {
  const { name, attr, attrSize } = event;
  const details = show.verbose ? attrFields(attr, attrSize).map((field) => field.join(': ')) : [];
  if (show.freq && !show.verbose) details.push(`sample_${attr.freq ? 'freq' : 'period'}=${attr.samplePeriod ?? 0}`);
  if (show.fields) details.push(traceFields(event));
  return details.length === 0 ? name : `${name}: ${details.join(', ')}`;
}

export function eventLines(recording: GroupedEvents<ListedEvent>, show: Details): string[] {
  const lines = show.grouped
    ? eventGroups(recording).map(({ text }) => text)
    : recording.events.map((event) => describe(event, show));
  return lines.map((line) => printable(line));
}
