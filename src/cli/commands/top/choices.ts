// Converts the command line and the config into options for the library and the views.
import { invalidArgument } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import type { ConfigKey } from '../../../config/variables';
import type { LiveOptions } from '../../../live/options';
import { planReport } from '../../../profile/report/plan';
import { Arguments, type Occurrence } from '../../options/arguments';
import { filterOptions, resolveOptions } from '../../options/sample-options';
import type { Layout } from '../../tui/profile-state';
import { recordOptions } from '../record/options';
import { callGraphChoice, columnWidths, planOptions } from '../report/choices';
import type { OptionName as ReportOption } from '../report/options';
import { type OptionName, SAMPLING_OPTIONS, TABLE_OPTIONS } from './options';

type Args = Arguments<OptionName>;

/** A call graph method, and the size that may follow it. */
const METHOD = /^(fp|dwarf|auto|lbr)(,\d+)?(?=,|$)/;

/** Picks out the options in `table`, so that the code of `record` or `report` can read them. */
function sharedWith<Name extends string>(
  args: Args,
  table: object,
  ...more: Occurrence<NoInfer<Name>>[]
): Arguments<Name> {
  const shared = (args as Arguments).occurrences.filter(({ name }) => name in table) as Occurrence<Name>[];
  return new Arguments([...more, ...shared], [], args.words);
}

/**
 * Settings for the code shared with `record` and `report`. Their own variables are hidden, except that report.children
 * reads top.children.
 */
export function borrowedSettings(settings: Settings): Settings {
  return {
    get: <Key extends ConfigKey>(key: Key) => {
      if (key === 'report.children') return settings.get('top.children' as Key);
      return /^(record|report)\./.test(key) ? undefined : settings.get(key);
    },
  };
}

/**
 * Splits --call-graph into the sampling method and the layout. Undefined without stacks. `layout` is absent if stacks
 * are sampled but not shown.
 */
function callGraphOf(args: Args, settings: Settings): { method: string; layout?: string } | undefined {
  const usual = args.flag('only-js') ? 'auto' : undefined;
  if (!(args.flag('call-graph') ?? args.flag('g') ?? args.flag('children'))) return usual && { method: usual };
  const text = args.text('call-graph') ?? '';
  const [given] = METHOD.exec(text) ?? [];
  return {
    method: given ?? usual ?? settings.get('top.call-graph') ?? settings.get('call-graph.record-mode') ?? 'fp',
    layout: text.slice(given?.length ?? 0),
  };
}

function intervalOf(args: Args): number | undefined {
  const text = args.text('delay');
  if (text !== undefined && !/^(\d+\.?\d*|\.\d+)$/.test(text))
    throw invalidArgument(`--delay takes a number of seconds, not '${text}'`);
  return text === undefined ? undefined : Number(text) * 1000;
}

function privilegeOf(args: Args): LiveOptions['privilege'] {
  const [user, kernel] = [args.flag('hide_kernel_symbols'), args.flag('hide_user_symbols')];
  if (user && kernel) throw invalidArgument('-K and -U together would leave nothing to show');
  return user ? 'user' : kernel ? 'kernel' : undefined;
}

export function choicesOf(args: Args, settings: Settings): { options: LiveOptions; layout: Layout } {
  const stacks = callGraphOf(args, settings);
  const table = sharedWith<ReportOption>(args, TABLE_OPTIONS, {
    name: 'call-graph',
    negated: stacks?.layout === undefined,
    value: stacks?.layout,
  });
  const callGraph = callGraphChoice(table, settings);
  const offer = { stacks: stacks !== undefined, branches: false, traces: false };
  const options = planOptions(table, filterOptions(table), callGraph);
  if (stacks?.layout === undefined) options.children = false;
  const plan = planReport(options, offer, borrowedSettings(settings));
  // Keep the stacks in any case, because the browser's `j` key (only JavaScript) needs them.
  plan.contents.stacks = offer.stacks;
  const { keys } = plan.histogram;
  if (plan.contents.timeline || plan.contents.traces)
    throw invalidArgument('top has neither the key time nor the key trace', 'Use `perf-node record` and `report`.');
  // Pass a dummy output, or `record` would treat a pipe on standard output as its output.
  const sampling = recordOptions(
    sharedWith(args, SAMPLING_OPTIONS, { name: 'output', negated: false, value: 'unused' }),
  );
  return {
    options: {
      ...sampling,
      ...resolveOptions(table, settings),
      demangleKernel: args.flag('demangle-kernel') ?? settings.get('annotate.demangle_kernel'),
      callGraph: stacks?.method,
      privilege: privilegeOf(args),
      sampleCpu: keys.includes('cpu') || keys.includes('socket') || undefined,
      inline: args.flag('inline'),
      maxStack: args.integer('max-stack'),
      intervalMs: intervalOf(args),
      decay: args.flag('zero') ? 0 : undefined,
    },
    layout: {
      plan,
      callGraph: callGraph.type === 'none' ? undefined : { ...callGraph, type: callGraph.type },
      hierarchy: args.flag('hierarchy') ?? false,
      widths: columnWidths(table),
      grouping: 'recorded',
      sortingEvent: args.integer('group-sort-idx') ?? 0,
      skipEmpty: false,
    },
  };
}
