import { oneOf } from '../../../base/checks';
import { invalidArgument } from '../../../base/errors';
import { jsonText } from '../../../base/json-text';
import { messagesOf } from '../../../base/warning';
import {
  Comparison,
  type ComparisonOptions,
  type ComparisonPlan,
  COMPUTATIONS,
  counterpart,
  DIFF_SETTINGS,
  nothingToCompare,
  planComparison,
} from '../../../profile/diff/comparison';
import { describeDiff } from '../../../profile/diff/data';
import { weightyWarnings } from '../../../profile/doubts';
import type { ProfileEvent, ProfileModel } from '../../../profile/model';
import { defineCommand } from '../../options/command';
import { groupingOptions } from '../../options/grouping-options';
import { print, warn } from '../../io/output';
import { comments, qualityLines, settledKeys } from '../../text/profile-text';
import { refuseWithJson } from '../../options/refuse';
import { filterOptions, resolveOptions } from '../../options/sample-options';
import { colorsWanted, TableStyle } from '../../text/table-style';
import { TextBuffer } from '../../io/text-buffer';
import { filesOf, loadAll } from './inputs';
import { OPTIONS, REFUSED, TEXT_ONLY } from './options';
import { type DiffText, printComparison } from './text';

/** The version of the JSON document. Adding a field does not change it. */
const JSON_VERSION = 1;

interface Inputs {
  files: readonly string[];
  models: readonly ProfileModel[];
  /** The baseline's events that can be compared. */
  events: readonly ProfileEvent[];
}

function computation(text: string | undefined): Pick<ComparisonOptions, 'compute' | 'weights'> {
  if (text === undefined) return {};
  const [name = '', ...rest] = text.split(':');
  const compute = oneOf('--compute', name, COMPUTATIONS);
  if (rest.length === 0) return { compute };
  const [, first, second] = (compute === 'wdiff' && /^(-?\d{1,15}),(-?\d{1,15})$/.exec(rest.join(':'))) || [];
  if (first === undefined)
    throw invalidArgument(`cannot compute '${text}'`, 'Only wdiff has weights, as in wdiff:2,1.');
  return { compute, weights: [Number(first), Number(second)] };
}

/** Adds a warning to each model that lacks an event of the baseline's. */
function commonEvents(models: readonly ProfileModel[]): ProfileEvent[] {
  const [baseline, ...others] = models;
  const events = (baseline?.events ?? []).filter((event) => {
    const lacking = event.samples === 0 ? [] : others.filter((model) => !counterpart(event, model));
    for (const { warnings } of lacking) warnings.push({ message: `it has no samples of ${event.name}` });
    return event.samples > 0 && lacking.length < others.length;
  });
  if (events.length === 0) throw nothingToCompare(models);
  return events;
}

function printJson({ files, models, events }: Inputs, plan: ComparisonPlan): void {
  const recordings = models.map(({ quality, warnings }, index) => ({
    file: files[index],
    quality,
    warnings: messagesOf(warnings),
  }));
  const diffs = events.flatMap((event) => {
    const comparison = new Comparison(models, event, plan);
    return comparison.histograms.flatMap((histogram, recording) =>
      histogram && recording > 0 ? { recording, ...describeDiff(comparison, plan, recording) } : [],
    );
  });
  print(`${jsonText({ version: JSON_VERSION, recordings, diffs })}\n`);
}

function printText({ files, models, events }: Inputs, text: DiffText): void {
  const { plan, output, quiet } = text;
  const doubts = models.flatMap(({ quality }, index) =>
    quality.lost || quality.cut || quality.unnamed ? `${files[index]}: ${qualityLines(quality).join(', ')}` : [],
  );
  const settled = [...settledKeys(plan.report.histogram)].map(([key, value]) => `${key}: ${value}`);
  const listed = files.map((file, index) => ` [${index}] ${file} ${index === 0 ? '(Baseline)' : ''}`);
  const legend = files.length > 2 ? ['Data files:', ...listed, ''] : [];
  if (!quiet) output.text(comments([...doubts, ...settled]));
  for (const [index, event] of events.entries()) {
    if (!quiet) output.text((index > 0 ? '\n' : '') + comments([`Event '${event.name}'`, '', ...legend]));
    printComparison(new Comparison(models, event, plan), text);
  }
  output.flush();
}

export const command = defineCommand({
  summary: 'Show what changed between recordings',
  usage: ['diff [options] [baseline] [recording]...'],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'file',
  settings: [...DIFF_SETTINGS, 'buildid.dir'],
  paged: (args) => !args.flag('json') && !args.flag('html'),
  async run(args, settings) {
    if (args.flag('html')) return (await import('./html')).writeHtml(args, settings);
    refuseWithJson(args, TEXT_ONLY);
    const files = filesOf(args.operands);
    const filters = filterOptions(args);
    const options = {
      ...groupingOptions(args, filters),
      ...computation(args.text('compute')),
      order: args.integer('order'),
      baselineOnly: args.flag('baseline-only'),
    };
    const text: DiffText = {
      plan: planComparison(options, files.length, settings),
      style: new TableStyle(args.text('field-separator'), colorsWanted()),
      periods: args.flag('period') ?? false,
      formulas: args.flag('formula') ?? false,
      quiet: args.flag('quiet') ?? false,
      output: new TextBuffer(),
    };
    const { contents } = text.plan.report;
    const loading = { ...resolveOptions(args, settings), cpus: filters.cpus, time: filters.time, contents };
    const models = await loadAll(files, args.flag('force') ?? false, loading);
    const inputs = { files, models, events: commonEvents(models) };
    try {
      if (args.flag('json')) printJson(inputs, text.plan);
      else printText(inputs, text);
    } finally {
      for (const [index, model] of models.entries())
        for (const { message } of weightyWarnings(model)) warn(`${files[index]}: ${message}`);
    }
    return 0;
  },
});
