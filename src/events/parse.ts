import { invalidArgument, PerfError } from '../base/errors';
import { EventType } from '../system/attr';
import { formGroups } from './grouping';
import { applyModifiers, checkModifiers } from './modifiers';
import { machineFor, modifiersAfter, newSpec, spreadOverCores, type EventSources, type Resolution } from './resolution';
import type { EventGroup, EventSelector, EventSpec } from './spec';
import { symbolAttr, TOOL_EVENTS } from './symbols';
import { parseSyntax, type EventNode, type GroupNode } from './syntax';
import { errorAt, quote } from './token';
import { gatherShares } from './topdown';

export interface ParseOptions {
  /** On a hybrid machine, the one kind of core for events that name no PMU: 'core' or 'atom', or a PMU's name. */
  cpuType?: string;
  /** Lets several calls share what has been read from sysfs and the vendor's tables. */
  machine?: EventSources;
}

/** The most characters in one selector. */
const MAX_TEXT_LENGTH = 65536;
/** The most events in total, after globs and PMUs have been expanded. */
const MAX_EVENTS = 16384;

// eslint-disable-next-line @typescript-eslint/no-require-imports -- generic names, the usual case, start faster without it
const fullResolver = () => require('./resolve') as typeof import('./resolve');

function resolveWithGenericNames(node: EventNode, machine: EventSources): Resolution {
  const name = node.parts[0].text;
  const attr = symbolAttr(name);
  if (!attr) return fullResolver().resolveEvent(node, machine);
  const spec = newSpec(node.whole.text, attr);
  // perf prints a cache event without its terms and modifiers.
  if (attr.type === EventType.cache) spec.name = name;
  const tool = TOOL_EVENTS.find((candidate) => candidate === name);
  if (tool) Object.assign(spec, { tool, unit: 'ns' });
  if (node.terms) fullResolver().applyCommonTerms(spec, node.terms);
  return { results: [spreadOverCores(spec, machine)], modifiers: modifiersAfter(node, 1) };
}

/** The `events` option, which may be one list in a string. */
export function eventList(events: string | readonly EventSelector[]): readonly EventSelector[] {
  return typeof events === 'string' ? [events] : events;
}

function checkSelector(selector: unknown): Exclude<EventSelector, string> {
  const fields = typeof selector === 'string' ? { event: selector } : (selector ?? {});
  const { event, filter, syntax } = fields as Record<string, unknown>;
  if (syntax !== undefined && syntax !== 'libpfm4') throw invalidArgument("an event's `syntax` can only be 'libpfm4'");
  if (typeof event !== 'string' || (filter !== undefined && typeof filter !== 'string')) {
    throw invalidArgument('an event must be a string, or an object with the strings `event` and `filter`');
  }
  if (event.length > MAX_TEXT_LENGTH) {
    throw new PerfError('ERR_EVENT_LIMIT', `a list of events may be ${MAX_TEXT_LENGTH} characters long at most`);
  }
  return { event, filter, syntax };
}

/** As in perf, a filter applies to every tracepoint in the list before it. */
function attachFilter(groups: EventGroup[], filter: string): void {
  const specs = groups.flatMap(({ members }) => members);
  const last = specs.reduce((a, b) => (b.origin > a.origin ? b : a));
  if (last.attr.type !== EventType.tracepoint) {
    throw new PerfError(
      'ERR_EVENT_FILTER',
      `only a tracepoint takes a filter, and ${quote({ text: last.key })} is none`,
      {
        hint: 'Put the filter right after the tracepoint that it is for.',
      },
    );
  }
  if (filter.includes('\0')) throw new PerfError('ERR_EVENT_FILTER', 'a filter cannot hold a NUL character');
  for (const spec of specs) if (spec.attr.type === EventType.tracepoint) spec.filter = filter;
}

/** Turns selectors into groups, numbering the results as it goes. */
class Parser {
  private origins = 0;
  private events = 0;

  constructor(private readonly machine: EventSources) {}

  parse(selector: unknown): EventGroup[] {
    const { event, filter, syntax } = checkSelector(selector);
    const resolve = syntax === 'libpfm4' ? fullResolver().resolvePfmEvent : resolveWithGenericNames;
    const groups = parseSyntax(event).flatMap((node) => this.parseGroup(node, resolve));
    if (filter !== undefined) attachFilter(groups, filter);
    return groups;
  }

  private parseGroup(group: GroupNode, resolve: typeof resolveWithGenericNames): EventGroup[] {
    if (group.modifiers) checkModifiers(group.modifiers);
    const specs: EventSpec[] = [];
    const memberModifiers = group.events.map((node) => {
      const { results, modifiers } = resolve(node, this.machine);
      if (modifiers) checkModifiers(modifiers);
      for (const spec of this.number(node, results)) {
        applyModifiers(spec, modifiers, group.modifiers);
        const isClock = !spec.pmu && spec.attr.type === EventType.software && spec.attr.config <= 1n;
        specs.push(isClock ? Object.assign(spec, { scale: 1e-6, unit: 'msec' }) : spec);
      }
      return modifiers;
    });
    return formGroups(group, specs, memberModifiers);
  }

  private number(node: EventNode, results: EventSpec[][]): EventSpec[] {
    for (const result of results) {
      for (const spec of result) spec.origin = this.origins;
      this.origins++;
      this.events += result.length;
    }
    if (this.events <= MAX_EVENTS) return results.flat();
    throw errorAt(node.whole, 'ERR_EVENT_LIMIT', `more than ${MAX_EVENTS} events`, 'Use narrower patterns.');
  }
}

/** Reads perf's event syntax. Each selector may hold a comma-separated list. */
export function parseEvents(selectors: readonly EventSelector[], options: ParseOptions = {}): EventGroup[] {
  const parser = new Parser(machineFor(options.cpuType, options.machine));
  return gatherShares(Array.from(selectors).flatMap((selector) => parser.parse(selector)));
}
