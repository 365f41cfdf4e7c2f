import { invalidArgument } from '../../../base/errors';
import { jsonText } from '../../../base/json-text';
import { summaryOf } from '../../../summary/summary';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { defineCommand, type Option } from '../../options/command';
import { SOURCE_OPTIONS, TARGET_OPTIONS } from '../flame/options';
import { SOURCE_SETTINGS, withModel } from '../flame/source';
import { MARKDOWN, PLAIN, summaryText } from './text';

const OPTIONS = {
  json: { help: 'print one JSON document, which has all stalls and more functions' },
  markdown: { help: 'print Markdown, for a pull request or an assistant' },
  output: {
    short: 'o',
    value: 'file',
    complete: 'file',
    help: "write to this file. Without it, a command's own output goes to standard error",
  },
  ...SOURCE_OPTIONS,
  'off-cpu': { help: 'sample every wait, which gives blocked stalls exact stacks; it needs privilege' },
  event: { ...TARGET_OPTIONS.event, help: 'the event to record (default: cpu-clock); with -i, the one to summarise' },
} satisfies Record<string, Option>;

export const command = defineCommand({
  summary: 'Say what is slow and what blocked the event loop, in a command, a running process or a recording',
  usage: [
    'summary [options] [--] <command> [arguments]',
    'summary [options] -p <pids> | -t <tids> | -a | -C <cpus>',
    'summary [options] [-i <file>]',
  ],
  options: OPTIONS,
  operands: 'command',
  settings: SOURCE_SETTINGS,
  run(args, settings) {
    if (args.flag('json') && args.flag('markdown')) throw invalidArgument('--json and --markdown exclude each other');
    const output = args.text('output') ?? STANDARD_OUTPUT;
    checkWritable(output);
    const use = { command: 'summary', takesOutput: output === STANDARD_OUTPUT, showsWarnings: true };
    return withModel(args, settings, use, ({ model, isNew, stallMs }) => {
      const event = isNew ? undefined : args.text('event');
      const summary = summaryOf(model, { event, stallMs });
      const style = args.flag('markdown') ? MARKDOWN : PLAIN;
      return writeResult(output, [args.flag('json') ? `${jsonText(summary, 2)}\n` : summaryText(summary, style)]);
    });
  },
});
