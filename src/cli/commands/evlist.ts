import { invalidArgument } from '../../base/errors';
import { defineCommand } from '../options/command';
import { eventLines } from '../text/event-list';
import { hint, print } from '../io/output';
import { INPUT_OPTIONS, withRecording } from '../input/recording-input';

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
      for (const line of eventLines(recording, { ...show, grouped })) print(`${line}\n`);
      if (!show.fields && recording.events.some(({ tracepoint }) => tracepoint)) {
        hint('--trace-fields lists the fields of the tracepoints.');
      }
      return 0;
    });
  },
});
