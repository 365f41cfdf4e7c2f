// Decides what kind of event a piece of text is.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { EventType, type EventAttr } from '../system/attr';
import { findTracefs, Tracefs } from '../system/tracefs';
import { resolveBreakpoint } from './breakpoints';
import { isModifiers } from './modifiers';
import { cacheNames } from './names';
import { resolveAlias, resolvePmuEvent, unknownPmu } from './pmu-events';
import { modifiersAfter, newSpec, spreadOverCores, type EventSources, type Resolution } from './resolution';
import { HARDWARE_NAMES, SOFTWARE_NAMES, TOOL_EVENTS } from './symbols';
import type { EventNode } from './syntax';
import { applyCommonTerms } from './terms';
import { errorAt, isNumber, numberOf, quote, type Token } from './token';
import { resolveTracepoints, tracepointNames, unknownTracepoint } from './tracepoints';
import { resolveUprobe } from './uprobes';
import { resolvePfmEvent, resolveVendorEvent, vendorEvents } from './vendor';

export { applyCommonTerms, resolvePfmEvent };

function eventNames({ pmus, tables }: EventSources): string[] {
  const aliases = pmus.all().flatMap((pmu) => pmu.aliasNames());
  const vendors = tables().exist ? tables().eventNames() : vendorEvents(pmus).map(({ name }) => name);
  return [HARDWARE_NAMES, SOFTWARE_NAMES, TOOL_EVENTS, cacheNames(), aliases, vendors].flat(2);
}

function unknownEvent(name: Token, machine: EventSources): Error {
  const unit = machine.tables().unitOf(name.text);
  if (unit !== undefined) {
    const problem = `${quote(name)} is counted by the ${unit} PMU, which the kernel does not offer here`;
    const hint = 'Virtual machines often hide PMUs. `perf-node list vendor` shows the events that can be counted.';
    return errorAt(name, 'ERR_EVENT_PMU', problem, hint);
  }
  const asTracepoint = () => {
    const tracefs = findTracefs();
    if (tracefs instanceof PerfError) return undefined;
    return tracepointNames(tracefs).find((tracepoint) => tracepoint.endsWith(`:${name.text}`));
  };
  const close = nearest(name.text, eventNames(machine)) ?? asTracepoint();
  const remedy = close ? undefined : machine.tables().remedy();
  let hint = close ? `Did you mean '${close}'?` : '`perf-node list` shows the events of this machine.';
  if (remedy) hint += ` ${remedy}`;
  return errorAt(name, 'ERR_EVENT_UNKNOWN', `unknown event ${quote(name)}`, hint);
}

function fromAttr(node: EventNode, attr: EventAttr, partsUsed: number, machine: EventSources): Resolution {
  const spec = applyCommonTerms(newSpec(node.whole.text, attr), node.terms);
  return { results: [spreadOverCores(spec, machine)], modifiers: modifiersAfter(node, partsUsed) };
}

/** One name, perhaps with terms and modifiers: a PMU, an alias, a raw code or an event of the tables. */
function resolveName(node: EventNode, machine: EventSources): Resolution | undefined {
  const [name] = node.parts;
  let specs = node.terms ? resolvePmuEvent(node, machine) : [];
  // Try aliases before raw codes, because a name such as `read` also parses as `r` plus hex digits.
  if (specs.length === 0) specs = resolveAlias(node, machine, 'sysfs');
  const isRaw = /^r(0x)?[\da-fA-F]+$/.test(name.text);
  if (specs.length === 0 && !isRaw) specs = resolveAlias(node, machine, 'tables');
  if (specs.length > 0) return { results: [specs], modifiers: modifiersAfter(node, 1) };
  if (!isRaw) return undefined;
  const config = numberOf({ ...name, text: name.text.replace(/^r(0x)?/, '0x') });
  return fromAttr(node, { type: EventType.raw, config }, 1, machine);
}

/** Tries libpfm4 as a last resort, except for a name in the vendor's tables whose PMU the kernel lacks. */
function resolveBeyondTables(node: EventNode, machine: EventSources): Resolution | undefined {
  const [name] = node.parts;
  if (machine.tables().unitOf(name.text) !== undefined) throw unknownEvent(name, machine);
  return resolveVendorEvent(node, machine);
}

/** Two names with a colon between them: a tracepoint, unless the second is a bad set of modifiers. */
function resolvePair(node: EventNode, second: Token, machine: EventSources): Resolution {
  const tracefs = findTracefs();
  const found =
    (tracefs instanceof PerfError ? undefined : resolveTracepoints(node, second, tracefs)) ??
    resolveName(node, machine) ??
    resolveBeyondTables(node, machine);
  if (found) return found;
  if (!(tracefs instanceof PerfError)) throw unknownTracepoint(node.parts[0], second, tracefs);
  const { code, message, hint, errno } = tracefs;
  throw new PerfError(code, `cannot look up ${quote(node.whole)}: ${message}`, { hint, errno });
}

/** Resolves any event that is not one of the generic names. */
export function resolveEvent(node: EventNode, machine: EventSources): Resolution {
  if (node.uprobe) return resolveUprobe(node, node.uprobe, machine);
  const [first, second] = node.parts;
  if (second && first.text === 'mem') return resolveBreakpoint(node, second);
  if (second && isNumber(first.text) && isNumber(second.text)) {
    return fromAttr(node, { type: Number(numberOf(first, 32)), config: numberOf(second) }, 2, machine);
  }
  if (second && !isModifiers(second.text)) return resolvePair(node, second, machine);
  // In `skl::name` the second part is empty, and the first is libpfm4's name for a PMU.
  const isQualified = second?.text === '' && node.parts.length > 2;
  const found = (isQualified ? undefined : resolveName(node, machine)) ?? resolveBeyondTables(node, machine);
  if (!found && isQualified) throw unknownEvent(node.whole, machine);
  if (found) return found;
  // A probe's name may look like modifiers, as `up` and `keep` do, so try a tracepoint too.
  const tracefs = second?.text ? findTracefs() : undefined;
  const tracepoint = second && tracefs instanceof Tracefs ? resolveTracepoints(node, second, tracefs) : undefined;
  if (tracepoint) return tracepoint;
  throw node.terms && !first.text.includes('.')
    ? unknownPmu(first, machine, eventNames(machine))
    : unknownEvent(first, machine);
}
