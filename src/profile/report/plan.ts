import { oneOf } from '../../base/checks';
import { invalidArgument, PerfError } from '../../base/errors';
import type { Settings } from '../../config/settings';
import type { ModelContents } from '../model';
import type { TreeOptions } from './call-tree';
import type { ReportFilters } from './classifier';
import { type Field, isKey, parseLevels } from './fields';
import type { HistogramOptions } from './histogram';
import { type KeyName, sortKey } from './keys';

export interface CallGraphOptions {
  /** Which end of a stack comes first. Default: 'caller' with children, else 'callee'. */
  order?: 'caller' | 'callee';
  /** What makes two frames the same. Default: 'function'. */
  key?: 'function' | 'address' | 'srcline';
  /** Branches below this percentage of the event are left out. Default: `percentLimit`, else 0.5. */
  threshold?: number;
}

/** What a report and a comparison have in common. */
export interface GroupingOptions extends ReportFilters {
  /**
   * The keys that tell entries apart, as after `--sort`. A leading + adds to the default. Default: 'comm,dso,symbol'.
   */
  sort?: string;
  /** Whether shares are of all samples, or of those that pass the filters. Default: 'absolute'. */
  percentage?: 'absolute' | 'relative';
  /** The functions that the key 'parent' looks for in each stack. Default: `/^sys_|^do_page_fault/`, as in perf. */
  parent?: RegExp;
  /** Give source files by their whole path. Default: false. */
  fullPaths?: boolean;
  /** Show only JavaScript, and count all other code towards the function that called it. Default: false. */
  onlyJs?: boolean;
}

export interface PlanOptions extends GroupingOptions {
  children?: boolean;
  percentLimit?: number;
  /** False for none. */
  callGraph?: (CallGraphOptions & { fractal?: boolean }) | false;
  /** As after -F. */
  fields?: string;
  /** Columns beyond the default ones. */
  extraFields?: readonly Field[];
  hierarchy?: boolean;
  excludeOther?: boolean;
  ignoreCallees?: RegExp;
  hideUnresolved?: boolean;
  timeQuantumNs?: number;
}

/** What the recorded samples contain, which decides the defaults. */
export interface Offer {
  stacks: boolean;
  branches: boolean;
  /** Whether all the samples come from tracepoints. */
  traces: boolean;
}

export interface ReportPlan {
  histogram: HistogramOptions;
  columns: Field[];
  /** What rows are ordered by. */
  order: Field[];
  /** The keys of each level of a hierarchy. */
  levels: KeyName[][];
  percentLimit: number;
  /** What the model must hold. */
  contents: ModelContents;
}

export const PLAN_SETTINGS = [
  ...(['report.sort_order', 'report.children', 'report.percent-limit', 'hist.percentage'] as const),
  ...(['call-graph.order', 'call-graph.sort-key', 'call-graph.threshold'] as const),
];
type PlanSettings = Settings<(typeof PLAN_SETTINGS)[number]>;

const DEFAULT_PARENT = /^sys_|^do_page_fault/;
const DEFAULT_THRESHOLD = 0.5;
const DEFAULT_QUANTUM_NS = 100e6;

const unique = <T>(...lists: (readonly T[])[]): T[] => [...new Set(lists.flat())];

function percentage(what: string, value: number): number {
  if (value >= 0 && value <= 100) return value;
  throw invalidArgument(`${what} is a percentage from 0 to 100, not ${value}`);
}

export function noStacks(what: string): PerfError {
  return new PerfError('ERR_NO_STACKS', `${what} needs stacks, and the samples have none`, { hint: 'Record with -g.' });
}

function sortLevels({ sort, parent }: PlanOptions, offer: Offer, settings: PlanSettings, strict: boolean): Field[][] {
  const usual = (): string => {
    if (offer.branches) return 'comm,dso_from,symbol_from,symbol_to,cycles';
    return offer.traces ? 'trace' : (settings.get('report.sort_order') ?? 'comm,dso,symbol');
  };
  const levels = sort === undefined ? [] : parseLevels(sort.replace(/^\+/, ''));
  if (sort === undefined ? !strict : sort.startsWith('+')) levels.unshift(...parseLevels(usual()));
  return parent ? [...levels, ['parent']] : levels;
}

function treeOptions(options: PlanOptions, settings: PlanSettings, children: boolean): TreeOptions {
  const { order, key, threshold, fractal = false } = options.callGraph || {};
  const least =
    threshold ?? options.percentLimit ?? settings.get('report.percent-limit') ?? settings.get('call-graph.threshold');
  const first = order ?? settings.get('call-graph.order') ?? (children ? 'caller' : 'callee');
  const same = key ?? (options.callGraph === false ? undefined : settings.get('call-graph.sort-key')) ?? 'function';
  return {
    order: oneOf("a call graph's order", first, ['caller', 'callee']),
    key: oneOf("a call graph's sort key", same, ['function', 'address', 'srcline']),
    threshold: percentage("a call graph's threshold", least ?? DEFAULT_THRESHOLD),
    fractal,
    fullPaths: options.fullPaths ?? false,
  };
}

function contentsFor(histogram: HistogramOptions, offer: Offer): ModelContents {
  const { keys, children, trees, parent, ignoreCallees, onlyJs } = histogram;
  const needs = (part: keyof ModelContents): KeyName | undefined =>
    keys.find((key) => sortKey(key).needs?.includes(part));
  const branchKey = needs('branches');
  if (branchKey && !offer.branches)
    throw invalidArgument(`the key ${branchKey} is for a report of branches`, 'Record with -b.');
  const searchesStacks = Boolean(needs('stacks')) || parent.required;
  if (!offer.stacks && searchesStacks) throw noStacks('looking for a parent');
  const byPlace = trees !== undefined && trees.key !== 'function';
  return {
    stacks: offer.stacks && (children || onlyJs || searchesStacks || Boolean(trees ?? ignoreCallees)),
    addresses: byPlace || Boolean(needs('addresses')),
    sources: byPlace || Boolean(needs('sources')),
    timeline: Boolean(needs('timeline')),
    traces: Boolean(needs('traces')),
    branches: offer.branches,
  };
}

/** Settles every choice, from the options, then the config, then perf's defaults. */
export function planReport(options: PlanOptions, offer: Offer, settings: PlanSettings): ReportPlan {
  const { fields, hierarchy, extraFields = [] } = options;
  if (hierarchy && fields !== undefined) throw invalidArgument('--hierarchy and --fields exclude each other');
  if (options.onlyJs && offer.branches) throw invalidArgument('a report of branches cannot show only JavaScript');
  const strict = fields !== undefined && !fields.startsWith('+');
  const wantsChildren = options.children ?? settings.get('report.children') ?? true;
  const children = wantsChildren && offer.stacks && !hierarchy;
  const levels = sortLevels(options, offer, settings, strict);
  const sorted = levels.flat();
  const overheads: Field[] = strict ? [] : children ? ['overhead_children', 'overhead'] : ['overhead'];
  const listed = fields === undefined ? [] : parseLevels(fields.replace(/^\+/, '')).flat();
  const columns = unique(overheads, strict ? [] : extraFields, listed, sorted);
  const byOwnOverhead = sorted.some((field) => field.startsWith('overhead'));
  const leading = overheads.filter((field) => !sorted.includes(field) && !(field === 'overhead' && byOwnOverhead));
  const order = unique(leading, sorted, columns);
  const trees = treeOptions(options, settings, wantsChildren);
  const share = options.percentage ?? settings.get('hist.percentage') ?? 'absolute';
  const { comms, pids, tids, dsos, symbols, symbolFilter, ignoreCallees } = options;
  const histogram: HistogramOptions = {
    ...{ comms, pids, tids, dsos, symbols, symbolFilter, ignoreCallees, children },
    keys: order.filter(isKey),
    trees: offer.stacks && options.callGraph !== false ? trees : undefined,
    relative: oneOf('the percentage', share, ['absolute', 'relative']) === 'relative',
    hideUnresolved: options.hideUnresolved ?? false,
    onlyJs: options.onlyJs ?? false,
    fullPaths: trees.fullPaths,
    timeQuantumNs: options.timeQuantumNs ?? DEFAULT_QUANTUM_NS,
    parent: {
      pattern: options.parent ?? DEFAULT_PARENT,
      outermost: trees.order === 'caller',
      required: options.excludeOther ?? false,
    },
  };
  const seen = new Set<Field>();
  return {
    histogram,
    columns,
    order,
    levels: levels
      .map((level) => level.filter(isKey).filter((key) => !seen.has(key) && seen.add(key)))
      .filter((level) => level.length > 0),
    percentLimit: percentage('the limit', options.percentLimit ?? settings.get('report.percent-limit') ?? 0),
    contents: contentsFor(histogram, offer),
  };
}
