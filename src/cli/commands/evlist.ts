import { invalidArgument } from '../../base/errors';
import { printable } from '../../base/printable';
import { attrFields } from '../../perfdata/attr-fields';
import type { RecordedEvent } from '../../perfdata/event-table';
import { eventGroups } from '../../perfdata/groups';
import { EventType } from '../../system/attr';
import { defineCommand } from '../command';
import { hint, print } from '../output';
import { INPUT_OPTIONS, withRecording } from '../recording-input';

function traceFields({ attr, tracepoint }: RecordedEvent): string {
  if (attr.type !== EventType.tracepoint) return '(not a tracepoint)';
  if (!tracepoint) return '(format not recorded)';
  const names = tracepoint.fields.map(({ name }) => name);
  return names.length === 0 ? '(no trace field)' : `trace_fields: ${names.join(',')}`;
}

function describe(event: RecordedEvent, show: Record<'verbose' | 'freq' | 'fields', boolean | undefined>): string {
  const { name, attr, attrSize } = event;
  const details = show.verbose ? attrFields(attr, attrSize).map((field) => field.join(': ')) : [];
  if (show.freq && !show.verbose) details.push(`sample_${attr.freq ? 'freq' : 'period'}=${attr.samplePeriod ?? 0}`);
  if (show.fields) details.push(traceFields(event));
  return details.length === 0 ? name : `${name}: ${details.join(', ')}`;
}

export const command = defineCommand({
  summary: 'List the events in a recording',
  usage: ['evlist [options]'],
  options: {
    ...INPUT_OPTIONS,
    freq: { short: 'F', help: 'add the sampling frequency or period' },
    verbose: { short: 'v', help: 'add every field of the perf_event_attr that is not zero' },
    group: { short: 'g', help: 'put the members of each group on one line' },
    'trace-fields': { help: 'add the names of the fields of each tracepoint' },
  },
  run(args) {
    const show = { verbose: args.flag('verbose'), freq: args.flag('freq'), fields: args.flag('trace-fields') };
    const grouped = args.flag('group');
    if (grouped && Object.values(show).includes(true)) {
      throw invalidArgument('--group cannot be combined with --verbose, --freq or --trace-fields');
    }
    return withRecording(args, (recording) => {
      const lines = grouped
        ? eventGroups(recording).map(({ text }) => text)
        : recording.events.map((event) => describe(event, show));
      print(lines.map((line) => `${printable(line)}\n`).join(''));
      if (!show.fields && recording.events.some(({ tracepoint }) => tracepoint)) {
        hint('--trace-fields lists the fields of the tracepoints.');
      }
      return 0;
    });
  },
});
