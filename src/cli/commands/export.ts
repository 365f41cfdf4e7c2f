import { oneOf } from '../../base/checks';
import { invalidArgument } from '../../base/errors';
import { modelFor } from '../../profile/core-kinds';
import { type ExportFormat, exportStream, FORMATS } from '../../profile/export/formats';
import { sampledEvent } from '../../profile/export/selection';
import { defineCommand } from '../options/command';
import { MODEL_OPTIONS, modelOptions, readModel } from '../input/model-input';
import { hint, isTerminal, warn } from '../io/output';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../io/result-file';

const WEIGHTS = ['period', 'samples'] as const;

const ENDINGS: Record<ExportFormat, RegExp> = {
  folded: /\.(folded|collapsed)$/,
  pprof: /\.(pprof|pb\.gz)$/,
  speedscope: /\.speedscope\.json$/,
  cpuprofile: /\.cpuprofile$/,
  firefox: /\.firefox\.json$/,
};

function formatOf(named: string | undefined, output: string): ExportFormat {
  const format = named ?? FORMATS.find((candidate) => ENDINGS[candidate].test(output));
  if (format === undefined) throw invalidArgument('no format is chosen', `Add --format ${FORMATS.join('|')}.`);
  return oneOf('--format', format, FORMATS);
}

export const command = defineCommand({
  summary: 'Convert a recording for pprof, speedscope, Chrome, Firefox or flamegraph.pl',
  usage: ['export --format <format> [options]', 'export -o <file> [options]'],
  options: {
    format: { value: 'format', complete: FORMATS, help: `${FORMATS.join(', ')} (default: by the output's ending)` },
    output: { short: 'o', value: 'file', complete: 'file', help: 'where to write (default: standard output)' },
    event: { short: 'e', value: 'name', help: 'the event, such as off-cpu (default: the first that has samples)' },
    weight: { value: 'what', complete: WEIGHTS, help: 'what folded stacks count: period (default) or samples' },
    'source-lines': { help: 'give pprof the source lines of native code' },
    ...MODEL_OPTIONS,
  },
  settings: ['buildid.dir'],
  async run(args, settings) {
    const output = args.text('output') ?? STANDARD_OUTPUT;
    const format = formatOf(args.text('format'), output);
    for (const [option, only] of [['weight', 'folded'] as const, ['source-lines', 'pprof'] as const])
      if (args.flag(option) && format !== only) throw invalidArgument(`--${option} applies only to --format ${only}`);
    const weight = oneOf('--weight', args.text('weight') ?? 'period', WEIGHTS);
    if (format === 'pprof' && output === STANDARD_OUTPUT && isTerminal(1))
      throw invalidArgument('pprof is not for a terminal', 'Add -o profile.pb.gz, or redirect it.');
    checkWritable(output);

    const options = modelOptions(args, settings, {
      addresses: format === 'pprof',
      timeline: format !== 'pprof' && format !== 'folded',
      sources: args.flag('source-lines') ?? false,
    });
    const model = modelFor(await readModel(args, options), args.text('event'));
    const event = sampledEvent(model, args.text('event'));
    await writeResult(output, exportStream(model, format, { event: event.name, weight, onWarning: warn }));
    const others = model.events.filter((other) => other !== event && other.samples > 0).map(({ name }) => name);
    if (!args.flag('event') && others.length > 0) hint(`this is ${event.name}; -e chooses ${others.join(' or ')}`);
    return 0;
  },
});
