import { invalidArgument } from '../../../base/errors';
import { countRecords } from '../../../perfdata/stats';
import { defineCommand } from '../../command';
import { headerText } from '../../header-text';
import { print } from '../../output';
import { INPUT_OPTIONS, withRecording } from '../../recording-input';
import { statsText } from './stats-text';

export const command = defineCommand({
  summary: 'Summarise a recording',
  usage: ['report --stats [options]', 'report --header-only [options]'],
  options: {
    ...INPUT_OPTIONS,
    stats: { help: 'count the records by type, and the samples by event' },
    'skip-empty': { help: 'leave out record types and events that have a count of 0 (default)' },
    header: { help: 'first show what the recording says about itself and its machine' },
    'header-only': { help: 'show only that' },
    'show-info': { short: 'I', help: 'add the CPU, cache and memory topology to the header' },
    stdio: { help: 'print plain text (default)' },
  },
  settings: ['report.skip-empty'],
  paged: () => true,
  run(args, settings) {
    const headerOnly = args.flag('header-only');
    if (!headerOnly && !args.flag('stats')) throw invalidArgument('report needs --stats or --header-only');
    const skipEmpty = args.flag('skip-empty') ?? settings.get('report.skip-empty') ?? true;
    return withRecording(args, async (recording) => {
      if (headerOnly || args.flag('header')) print(headerText(recording, args.flag('show-info') ?? false));
      if (!headerOnly) print(statsText(recording, await countRecords(recording), skipEmpty));
      return 0;
    });
  },
});
