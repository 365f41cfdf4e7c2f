import { invalidArgument } from '../../../base/errors';
import { preferHugePages } from '../../../native/heap';
import { FeatureId, RecordType } from '../../../perfdata/format';
import { Resolver } from '../../../samples/resolver';
import { sampleFilter } from '../../../samples/sample-filter';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { print, warn, whileRead } from '../../io/output';
import { withRecording } from '../../input/recording-input';
import { refuseWithJson } from '../../options/refuse';
import { filterOptions, nameList, resolveOptions } from '../../options/sample-options';
import { withV8Tuning } from '../../process/v8-tuning';
import { FieldChoice } from './fields';
import type { JsonPrinter } from './json';
import { type OptionName, OPTIONS, REFUSED, SHOWN_RECORDS } from './options';
import { type TextOptions, TextPrinter } from './text';
import { TextBuffer } from '../../io/text-buffer';

const TEXT_ONLY: OptionName[] = [
  ...(['fields', 'ns', 'reltime', 'deltatime', 'hide-call-graph', 'stop-bt', 'full-source-path'] as const),
  ...(['header', 'header-only', 'dump-raw-trace'] as const),
  ...SHOWN_RECORDS.map(([option]) => option),
];

function textOptions(args: Arguments<OptionName>, cpus: readonly number[] | undefined): TextOptions {
  if (args.flag('reltime') && args.flag('deltatime'))
    throw invalidArgument('--reltime and --deltatime exclude each other');
  refuseWithJson(args, TEXT_ONLY);
  const showsStacks = !args.flag('hide-call-graph');
  return {
    fields: new FieldChoice(args.all('fields'), showsStacks),
    showsStacks,
    inline: args.flag('inline'),
    maxStack: args.integer('max-stack'),
    stopAt: nameList(args.all('stop-bt')),
    fullPaths: args.flag('full-source-path') ?? false,
    nanoseconds: args.flag('ns') ?? false,
    since: args.flag('reltime') ? 'first' : args.flag('deltatime') ? 'previous' : undefined,
    cpus,
  };
}

async function createPrinter(
  resolver: Resolver,
  json: boolean,
  options: TextOptions,
  output: TextBuffer,
): Promise<JsonPrinter | TextPrinter> {
  if (json) return new (await import('./json')).JsonPrinter(resolver, options, output);
  const traced = resolver.recording.events.some(({ tracepoint }) => tracepoint);
  const decoder = traced
    ? new (await import('../../../samples/tracepoint/decoder')).TracepointDecoder(resolver)
    : undefined;
  return new TextPrinter(resolver, options, output, decoder);
}

export const command = defineCommand({
  summary: 'Print the samples of a recording, with their stacks',
  usage: ['script [options]'],
  options: OPTIONS,
  refused: REFUSED,
  settings: ['buildid.dir'],
  paged: (args) => !args.flag('json'),
  run(args, settings) {
    const filters = filterOptions(args);
    const names = resolveOptions(args, settings);
    const options = textOptions(args, filters.cpus);
    const shown = SHOWN_RECORDS.flatMap(([option, types]) => (args.flag(option) ? types : []));
    if (!args.flag('header-only')) preferHugePages();
    return withRecording(args, async (recording) => {
      if (args.flag('header') || args.flag('header-only')) {
        print((await import('../../text/header-text')).headerText(recording, args.flag('show-info') ?? false));
        if (args.flag('header-only')) return 0;
      }
      if (recording.hasFeature(FeatureId.STAT) && !args.flag('dump-raw-trace')) {
        await (await import('./counts')).printCounts(recording, filters, args.flag('json') ?? false);
        return 0;
      }
      const passes = sampleFilter(filters, recording.features);
      const resolver = await Resolver.open(recording, { ...names, inline: args.flag('inline') });
      const output = new TextBuffer();
      try {
        const printer = await createPrinter(resolver, args.flag('json') ?? false, options, output);
        const dump = args.flag('dump-raw-trace')
          ? new (await import('./dump')).RecordDump(resolver, output)
          : undefined;
        const batches = resolver.batches({
          raw: dump?.record.bind(dump),
          sample(sample) {
            dump?.place(sample);
            if (passes(sample)) printer.sample(sample);
          },
          record: printer instanceof TextPrinter ? printer.record.bind(printer) : undefined,
          recordTypes: new Set(shown.map((name) => RecordType[name])),
        });
        await withV8Tuning(['smallYoungGeneration'], async () => {
          // Flush after each batch, so that the samples of a pipe that goes quiet are shown at once.
          for await (const count of batches) if (count > 0) output.flush();
        });
        for (const { message } of resolver.warnings()) warn(message);
        return 0;
      } finally {
        resolver.close();
        // If the reader has closed the pipe, that must not hide the error that is being thrown.
        whileRead(output.flush.bind(output));
      }
    });
  },
});
