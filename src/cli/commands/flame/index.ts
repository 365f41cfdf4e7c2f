import { PerfError } from '../../../base/errors';
import { printable } from '../../../base/printable';
import { OFF_CPU_EVENT } from '../../../perfdata/off-cpu';
import { flameGraphHtml } from '../../../profile/flame/html';
import { notesOf } from '../../../stalls/notes';
import { summaryOf } from '../../../summary/summary';
import { isTerminal, say } from '../../io/output';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { headline } from '../summary/phrases';
import { DEFAULT_OUTPUT, type OptionName, OPTIONS } from './options';
import { type Loaded, SOURCE_SETTINGS, withModel } from './source';

type Args = Arguments<OptionName>;

function firstEvent(args: Args, { model, isNew }: Loaded): string | undefined {
  if (isNew) return model.events.find(({ offCpu, samples }) => offCpu && samples > 0)?.name;
  return args.flag('off-cpu') ? OFF_CPU_EVENT : args.text('event');
}

async function writePage(args: Args, output: string, loaded: Loaded): Promise<void> {
  const { model, stallMs } = loaded;
  const firstLines = (): string[] => headline(summaryOf(model, { stallMs }), printable);
  if (model.quality.samples === 0 && notesOf(model.loopNotes, 'stretch').length > 0) {
    const hint = `${firstLines().at(-1)}. See \`perf-node summary\`, or record waits with --off-cpu.`;
    throw new PerfError('ERR_NO_SAMPLES', 'the recording has no samples, as the program was blocked', { hint });
  }
  const options = {
    title: args.text('title'),
    event: firstEvent(args, loaded),
    stallMs,
  };
  await writeResult(output, [flameGraphHtml(loaded, undefined, options)]);
  if (args.flag('quiet')) return;
  if (output !== STANDARD_OUTPUT) say(`[ perf-node flame: wrote ${output} (${model.quality.samples} samples) ]`);
  if (isTerminal(2)) say(firstLines().join('\n'));
}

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
    return withModel(args, settings, use, (loaded) => writePage(args, output, loaded));
  },
});
