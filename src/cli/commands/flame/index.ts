import { OFF_CPU_EVENT } from '../../../perfdata/off-cpu';
import { isTerminal, say } from '../../io/output';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { defineCommand } from '../../options/command';
import { DEFAULT_OUTPUT, OPTIONS } from './options';
import { SOURCE_SETTINGS, withAnswer } from './source';

export const command = defineCommand({
  summary: 'Write a flame graph of a command, a running process or a recording, as one HTML file',
  usage: [
    'flame [options] [--] <command> [arguments]',
    'flame [options] -p <pids> | -t <tids> | -a | -C <cpus>',
    'flame [options] [-i <file>]',
  ],
  options: OPTIONS,
  operands: 'command',
  settings: SOURCE_SETTINGS,
  run(args, settings) {
    const output = args.text('output') ?? DEFAULT_OUTPUT;
    checkWritable(output);
    const use = { command: 'flame', takesOutput: output === STANDARD_OUTPUT, showsWarnings: false };
    const quiet = args.flag('quiet');
    const event = args.flag('off-cpu') ? OFF_CPU_EVENT : args.text('event');
    const choices = { kind: 'page', title: args.text('title'), event, withHeadline: !quiet && isTerminal(2) } as const;
    return withAnswer(args, settings, use, choices, async ({ text, samples, headline }) => {
      await writeResult(output, [text]);
      if (!quiet && output !== STANDARD_OUTPUT) say(`[ perf-node flame: wrote ${output} (${samples} samples) ]`);
      if (headline) say(headline.join('\n'));
    });
  },
});
