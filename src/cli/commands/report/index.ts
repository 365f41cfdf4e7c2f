import { invalidArgument } from '../../../base/errors';
import { messagesOf } from '../../../base/warning';
import type { Settings } from '../../../config/settings';
import { preferHugePages } from '../../../native/heap';
import type { Recording } from '../../../perfdata/recording';
import { weightyWarnings } from '../../../profile/doubts';
import { withKindsApart } from '../../../profile/core-kinds';
import { loadModel } from '../../../profile/load';
import { PLAN_SETTINGS, planReport, type ReportPlan } from '../../../profile/report/plan';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { print, warn } from '../../io/output';
import { withProgress } from '../../io/progress';
import { inputOf, withRecording } from '../../input/recording-input';
import { refuseWithJson } from '../../options/refuse';
import { filterOptions, resolveOptions } from '../../options/sample-options';
import { colorsWanted, TableStyle } from '../../text/table-style';
import { TextBuffer } from '../../io/text-buffer';
import { BROWSER_SETTINGS, inertBrowserSettings, opensBrowser } from '../../tui/choice';
import { withV8Tuning } from '../../process/v8-tuning';
import { callGraphChoice, columnWidths, offerOf, planOptions } from './choices';
import { type OptionName, OPTIONS, PRINTING, REFUSED, TEXT_ONLY } from './options';
import { printReport } from './text';

const SETTINGS = [
  ...PLAN_SETTINGS,
  ...(['report.group', 'report.skip-empty', 'report.queue-size', 'buildid.dir'] as const),
  ...(['call-graph.print-type', 'call-graph.print-limit'] as const),
  ...BROWSER_SETTINGS,
  ...(['tui.report', 'annotate.demangle_kernel', 'samples.context', 'scripts.<name>'] as const),
];

type Args = Arguments<OptionName>;
type ReportSettings = Settings<(typeof SETTINGS)[number]>;

function skipsEmpty(args: Args, settings: ReportSettings): boolean {
  return args.flag('skip-empty') ?? settings.get('report.skip-empty') ?? true;
}

async function printHeader(args: Args, recording: Recording): Promise<void> {
  if (!args.flag('header') && !args.flag('header-only')) return;
  print((await import('../../text/header-text')).headerText(recording, args.flag('show-info') ?? false));
}

function describeRecording(args: Args, settings: ReportSettings): Promise<void> {
  const skipEmpty = skipsEmpty(args, settings);
  return withRecording(args, async (recording) => {
    await printHeader(args, recording);
    if (args.flag('header-only')) return;
    if (args.flag('tasks')) return (await import('./tasks-text')).printTasks(recording, new TextBuffer());
    const counts = await (await import('../../../perfdata/stats')).countRecords(recording);
    print((await import('./stats-text')).statsText(recording, counts, skipEmpty));
  });
}

function reportSamples(args: Args, settings: ReportSettings, browses: boolean): Promise<void> {
  const filters = filterOptions(args);
  const callGraph = callGraphChoice(args, settings);
  // A tree for each entry would swamp a document that most readers want for its shares.
  if (args.flag('json') && !args.flag('call-graph')) callGraph.type = 'none';
  const options = planOptions(args, filters, callGraph);
  const grouped = args.flag('group') ?? settings.get('report.group') ?? true;
  const text = {
    style: new TableStyle(args.text('field-separator'), colorsWanted(args.text('stdio-color'))),
    callGraph: callGraph.type === 'none' ? undefined : { ...callGraph, type: callGraph.type },
    widths: columnWidths(args),
    quiet: args.flag('quiet') ?? false,
    output: new TextBuffer(),
    grouping: args.flag('group') ? 'all' : grouped ? 'recorded' : 'none',
    sortingEvent: args.integer('group-sort-idx') ?? 0,
    hierarchy: options.hierarchy ?? false,
    skipEmpty: skipsEmpty(args, settings),
    time: filters.time,
  } as const;
  const loading = {
    ...resolveOptions(args, settings),
    demangleKernel: args.flag('demangle-kernel') ?? settings.get('annotate.demangle_kernel'),
    cpus: filters.cpus,
    time: filters.time,
    inline: args.flag('inline'),
    maxStack: args.integer('max-stack'),
    queueBytes: settings.get('report.queue-size') || undefined,
  };
  preferHugePages();
  const show = async (recording: Recording, plan: ReportPlan): Promise<void> => {
    const whole = await withProgress('reading the samples', (onProgress) =>
      loadModel(recording, { ...loading, contents: plan.contents, onProgress }),
    );
    const model = args.flag('hybrid-merge') === false ? withKindsApart(whole) : whole;
    if (model.quality.samples === 0)
      model.warnings.push({
        message: `the recording has no samples${(filters.cpus ?? filters.time) ? ' in that range' : ''}`,
      });
    try {
      await printHeader(args, recording);
      if (args.flag('json')) {
        const warnings = messagesOf([...recording.warnings, ...model.warnings]);
        (await import('./json')).printJson(model, plan, warnings, text.output);
      } else if (browses && model.quality.samples > 0) {
        const { browseRecording } = await import('./browser');
        await browseRecording(recording, model, { ...text, plan }, loading, settings, {
          input: inputOf(args),
          force: args.flag('force'),
          samplesOffered: args.integer('samples', 1),
          contextNs: settings.get('samples.context'),
        });
      } else printReport(model, { ...text, plan });
      if (args.flag('threads')) await (await import('./tasks-text')).printThreadCounts(recording, text.output);
      text.output.flush();
    } finally {
      // The warnings are printed even if the reader has left, as with `| head`.
      for (const { message } of weightyWarnings(model)) warn(message);
    }
  };
  const report = (recording: Recording): Promise<void> => {
    const offer = offerOf(args, recording, callGraph);
    const plan = planReport(options, offer, settings);
    // The interactive view needs stacks for its key that shows only JavaScript.
    if (browses) plan.contents.stacks = offer.stacks;
    // Most of a flat report's code runs for a moment only, and a larger heap costs more in page faults than it saves.
    return withV8Tuning(plan.contents.stacks || browses ? [] : ['noInlining', 'smallYoungGeneration'], () =>
      show(recording, plan),
    );
  };
  // The browser reads the samples again to annotate, and -T reads the counts.
  return withRecording(args, report, { rescannable: browses || args.flag('threads') });
}

export const command = defineCommand({
  summary: 'Show where the samples of a recording fell',
  usage: ['report [options] [symbol filter]', 'report --stats | --tasks [options]', 'report --header-only [options]'],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'words',
  settings: SETTINGS,
  inertSettings: inertBrowserSettings('report'),
  paged: (args) => !args.flag('json'),
  async run(args, settings) {
    refuseWithJson(args, TEXT_ONLY);
    const browses = opensBrowser(args, PRINTING, () => settings.get('tui.report'));
    if (args.flag('stats') && args.flag('tasks')) throw invalidArgument('--stats and --tasks exclude each other');
    if (args.flag('stats') || args.flag('tasks') || args.flag('header-only')) await describeRecording(args, settings);
    else await reportSamples(args, settings, browses);
    return 0;
  },
});
