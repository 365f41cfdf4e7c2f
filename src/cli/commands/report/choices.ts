// From the command line and the config to what the library and the text take.
import { invalidArgument } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import type { Recording } from '../../../perfdata/recording';
import type { Field } from '../../../profile/report/fields';
import { type CallGraphOptions, noStacks, type Offer, type PlanOptions } from '../../../profile/report/plan';
import type { SampleFilterOptions } from '../../../samples/sample-filter';
import { SampleType } from '../../../system/attr';
import type { Arguments } from '../../options/arguments';
import { groupingOptions } from '../../options/grouping-options';
import type { CallGraphLayout } from './call-graph-text';
import type { OptionName } from './options';

type Args = Arguments<OptionName>;

export interface CallGraphChoice extends CallGraphOptions, Omit<CallGraphLayout, 'type'> {
  type: CallGraphLayout['type'] | 'none';
}

/** In the order in which a prefix is tried. */
const WORDS: [word: string, choice: Partial<CallGraphChoice>][] = [
  ...(['none', 'graph', 'flat', 'fractal', 'folded'] as const).map((type) => ({ type })),
  ...(['caller', 'callee'] as const).map((order) => ({ order })),
  ...(['function', 'address', 'srcline'] as const).map((key) => ({ key })),
  ...(['percent', 'period', 'count'] as const).map((value) => ({ value })),
].map((choice) => [Object.values(choice).join(), choice]);
const NUMBER = /^(\d+\.?\d*|\.\d+)$/;
const NANOSECONDS: Partial<Record<string, number>> = { s: 1e9, ms: 1e6, us: 1e3, ns: 1, '': 1 };

function parseCallGraph(text: string): Partial<CallGraphChoice> {
  const choice: Partial<CallGraphChoice> = {};
  for (const word of text.split(',').filter(Boolean)) {
    const known = WORDS.find(([full]) => full.startsWith(word));
    if (known) Object.assign(choice, known[1]);
    else if (choice.threshold === undefined && NUMBER.test(word)) choice.threshold = Number(word);
    else if (choice.printLimit === undefined && /^\d+$/.test(word)) choice.printLimit = Number(word);
    else {
      const hint = `It takes a threshold, then a print limit, and any of: ${WORDS.map(([full]) => full).join(', ')}.`;
      throw invalidArgument(`--call-graph does not take '${word}'`, hint);
    }
  }
  return choice;
}

function parsePercent(text: string): number {
  if (!NUMBER.test(text.replace(/%$/, ''))) throw invalidArgument(`--percent-limit takes a number, not '${text}'`);
  return parseFloat(text);
}

export function callGraphChoice(
  args: Args,
  settings: Settings<'call-graph.print-type' | 'call-graph.print-limit'>,
): CallGraphChoice {
  const choice: Partial<CallGraphChoice> = {};
  // Both options set the threshold, and the later one wins.
  for (const { name, value, negated } of args.occurrences) {
    if (name === 'call-graph') Object.assign(choice, parseCallGraph(negated ? 'none' : (value ?? '')));
    if (name === 'percent-limit' && value !== undefined) choice.threshold = parsePercent(value);
  }
  if (args.flag('inverted')) choice.order = 'caller';
  return {
    ...choice,
    type: choice.type ?? settings.get('call-graph.print-type') ?? 'graph',
    printLimit: choice.printLimit ?? settings.get('call-graph.print-limit') ?? 0,
    value: choice.value ?? 'percent',
  };
}

function pattern(args: Args, option: 'parent' | 'ignore-callees'): RegExp | undefined {
  const text = args.text(option);
  try {
    return text === undefined ? undefined : new RegExp(text);
  } catch (error) {
    throw invalidArgument(`--${option}: ${(error as Error).message}`);
  }
}

function timeQuantum(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  const [, count, unit = ''] = /^(\d{1,15})\s*([mun]?s)?$/.exec(text) ?? [];
  const nanoseconds = Number(count) * (NANOSECONDS[unit] ?? NaN);
  if (nanoseconds > 0) return nanoseconds;
  throw invalidArgument(`--time-quantum takes a whole number of s, ms, us or ns, not '${text}'`);
}

export function planOptions(args: Args, filters: SampleFilterOptions, callGraph: CallGraphChoice): PlanOptions {
  const [operand, surplus] = args.operands;
  if (surplus !== undefined) throw invalidArgument(`report takes one symbol filter, but also got '${surplus}'`);
  const limit = args.text('percent-limit');
  const extraFields: Field[] = args.flag('show-cpu-utilization') ? ['overhead_sys', 'overhead_us'] : [];
  if (args.flag('show-nr-samples')) extraFields.push('sample');
  if (args.flag('show-total-period')) extraFields.push('period');
  return {
    ...groupingOptions(args, filters),
    extraFields,
    fields: args.text('fields'),
    children: args.flag('children'),
    hierarchy: args.flag('hierarchy'),
    percentLimit: limit === undefined ? undefined : parsePercent(limit),
    callGraph: callGraph.type !== 'none' && { ...callGraph, fractal: callGraph.type === 'fractal' },
    parent: pattern(args, 'parent'),
    excludeOther: args.flag('exclude-other'),
    ignoreCallees: pattern(args, 'ignore-callees'),
    symbolFilter: operand ?? args.text('symbol-filter'),
    hideUnresolved: args.flag('hide-unresolved'),
    timeQuantumNs: timeQuantum(args.text('time-quantum')),
  };
}

export function columnWidths(args: Args): number[] {
  const WIDEST = 10_000;
  return args.integers('column-widths', 0, WIDEST) ?? [];
}

export function offerOf(args: Args, { events, features }: Recording, callGraph: CallGraphChoice): Offer {
  const has = (field: number): boolean => events.some(({ layout }) => layout.sampleType & field);
  const branches = args.flag('branch-stack') ?? (Boolean(features.branchStack) && !has(SampleType.stackUser));
  if (args.flag('branch-stack') && !has(SampleType.branchStack))
    throw invalidArgument('-b needs branches, and the samples have none', 'Record with -b.');
  const stacks = has(SampleType.callchain);
  if (args.flag('call-graph') && callGraph.type !== 'none') {
    if (!stacks) throw noStacks('-g');
    if (branches) throw invalidArgument('a report of branches has no call graphs', 'Add --no-branch-stack.');
  }
  const sampled = events.filter(({ name }) => !/^dummy(:|$)/.test(name));
  const traces = sampled.length > 0 && sampled.every(({ tracepoint }) => tracepoint);
  return { stacks: stacks && !branches, branches, traces };
}
