import { invalidArgument, PerfError } from '../../base/errors';
import { type ConfigOption, readSettings } from '../../config/settings';
import { findEvent, modelFor } from '../core-kinds';
import type { ProfileEvent, ProfileModel } from '../model';
import { inPreorder } from './call-tree';
import { Histogram, percentOf } from './histogram';
import type { Cell, KeyName } from './keys';
import { type CallGraphOptions, type GroupingOptions, noStacks, planReport, type ReportPlan } from './plan';
import { Table } from './table';

export interface ReportOptions extends GroupingOptions, ConfigOption {
  /** One of the profile's events, with or without its modifiers. Default: the first. */
  event?: string;
  /** Give each entry the share of its callees too, and sort by that. Default: true, where there are stacks. */
  children?: boolean;
  /** Entries below this percentage are left out. Default: 0. */
  percentLimit?: number;
  /** Give each entry its call tree. Default: false. */
  callGraph?: boolean | CallGraphOptions;
}

/** A run of frames that all of its samples pass through. */
export interface CallTreeNode {
  /** 0 for a root. Its parent is the nearest node before it whose depth is less. */
  depth: number;
  frames: string[];
  /** Its share of the event, including the nodes below it. */
  percent: number;
  period: number;
  samples: number;
}

/** An entry's value for each sort key, by the key's full name. Null where the samples have none. */
export type EntryKeys = Record<string, string | number | null>;

export interface ReportEntry {
  keys: EntryKeys;
  /** The percentage of the event that fell in the entry itself. */
  self: number;
  /** That percentage with all that the entry called. Null unless the report has it. */
  children: number | null;
  /** The samples that fell in the entry itself. */
  samples: number;
  period: number;
  callTree?: CallTreeNode[];
}

export interface Report {
  event: string;
  /** What the percentages are of. */
  samples: number;
  period: number;
  /** Heaviest first. */
  entries: ReportEntry[];
}

/** The event of that name, or the first with samples. */
export function eventNamed({ events }: ProfileModel, wanted: string | undefined): ProfileEvent {
  const found =
    wanted === undefined ? (events.find(({ samples }) => samples > 0) ?? events[0]) : findEvent(events, wanted);
  if (found) return found;
  if (wanted === undefined) throw new PerfError('ERR_NO_SAMPLES', 'the recording has no events');
  throw invalidArgument(
    `the recording has no event '${wanted}'`,
    `It has: ${events.map(({ name }) => name).join(', ')}.`,
  );
}

/** A model may have been loaded without what a plan needs. */
export function checkContents({ contents }: ProfileModel, plan: ReportPlan): void {
  if (plan.contents.timeline && !contents.timeline) throw invalidArgument('a live profile has no key time');
  for (const [part, option] of [['sources', 'sourceLines'] as const, ['traces', 'traces'] as const]) {
    if (plan.contents[part] && !contents[part])
      throw invalidArgument(`these keys need a profile that was loaded with ${option}: true`);
  }
}

export function entryKeys(keys: readonly KeyName[], cells: readonly Cell[]): EntryKeys {
  return Object.fromEntries(keys.map((key, index) => [key, cells[index]?.value ?? null]));
}

/** The entries that reach the limit, one at a time, as their trees may be large. */
export function* reportEntries(histogram: Histogram, plan: ReportPlan): Generator<ReportEntry> {
  const { keys, children, trees } = plan.histogram;
  const { hasStacks } = histogram.event;
  const table = new Table([histogram], plan);
  const percent = (period: number): number => percentOf(period, histogram.total.period);
  for (const { cells, entries } of table.rows) {
    const [entry] = entries;
    if (!entry || !table.reachesLimit(entries)) continue;
    const described: ReportEntry = {
      keys: entryKeys(keys, cells),
      self: percent(entry.period),
      children: children && hasStacks ? percent(entry.inclusive) : null,
      samples: entry.samples,
      period: entry.period,
    };
    if (trees && hasStacks) {
      described.callTree = Array.from(
        inPreorder(histogram.callTree(entry)),
        ([{ frames, period, samples }, depth]) => ({
          ...{ depth, frames },
          ...{ percent: percent(period), period, samples },
        }),
      );
    }
    yield described;
  }
}

export function reportOf(whole: ProfileModel, options: ReportOptions): Report {
  const model = modelFor(whole, options.event);
  const event = eventNamed(model, options.event);
  const { callGraph = false } = options;
  if (callGraph && event.samples > 0 && !event.hasStacks) throw noStacks('a call graph');
  const { branches, traces } = model.contents;
  const offer = { stacks: event.hasStacks, branches, traces };
  const plan = planReport({ ...options, callGraph: callGraph === true ? {} : callGraph }, offer, readSettings(options));
  checkContents(model, plan);
  const histogram = new Histogram(model, event, plan.histogram);
  return { event: event.name, ...histogram.total, entries: [...reportEntries(histogram, plan)] };
}
