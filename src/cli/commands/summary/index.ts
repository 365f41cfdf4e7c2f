import { invalidArgument } from '../../../base/errors';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { defineCommand, type Option } from '../../options/command';
import { SOURCE_OPTIONS, TARGET_OPTIONS } from '../flame/options';
import { SOURCE_SETTINGS, withAnswer } from '../flame/source';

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
    const format = (['json', 'markdown'] as const).find((name) => args.flag(name)) ?? 'plain';
    const choices = { kind: 'summary', format, event: args.text('event') } as const;
    return withAnswer(args, settings, use, choices, ({ text }) => writeResult(output, [text]));
  },
});
