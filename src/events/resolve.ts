// Decides what kind of event a piece of text is.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { libpfm } from '../native/pfm';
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

function eventNames({ pmus }: EventSources): string[] {
  const aliases = pmus.all().flatMap((pmu) => pmu.aliasNames());
  const vendors = vendorEvents(pmus).map(({ name }) => name);
  return [HARDWARE_NAMES, SOFTWARE_NAMES, TOOL_EVENTS, cacheNames(), aliases, vendors].flat(2);
}

function unknownEvent(name: Token, machine: EventSources): Error {
  const asTracepoint = () => {
    const tracefs = findTracefs();
    if (tracefs instanceof PerfError) return undefined;
    return tracepointNames(tracefs).find((tracepoint) => tracepoint.endsWith(`:${name.text}`));
  };
  const close = nearest(name.text, eventNames(machine)) ?? asTracepoint();
  let hint = close ? `Did you mean '${close}'?` : '`perf-node list` shows the events of this machine.';
  if (!close && libpfm.find() instanceof PerfError) hint += " Vendors' names need libpfm4, which is missing.";
  return errorAt(name, 'ERR_EVENT_UNKNOWN', `unknown event ${quote(name)}`, hint);
}

function fromAttr(node: EventNode, attr: EventAttr, partsUsed: number, machine: EventSources): Resolution {
  const spec = applyCommonTerms(newSpec(node.whole.text, attr), node.terms);
  return { results: [spreadOverCores(spec, machine)], modifiers: modifiersAfter(node, partsUsed) };
}

/** One name, perhaps with terms and modifiers: a PMU, an alias or a raw code. */
function resolveName(node: EventNode, machine: EventSources): Resolution | undefined {
  const [name] = node.parts;
  let specs = node.terms ? resolvePmuEvent(node, machine) : [];
  // Aliases come before raw codes, since `read` looks like one.
  if (specs.length === 0) specs = resolveAlias(node, machine);
  if (specs.length > 0) return { results: [specs], modifiers: modifiersAfter(node, 1) };
  if (!/^r(0x)?[\da-fA-F]+$/.test(name.text)) return undefined;
  const config = numberOf({ ...name, text: name.text.replace(/^r(0x)?/, '0x') });
  return fromAttr(node, { type: EventType.raw, config }, 1, machine);
}

/** Two names with a colon between them: a tracepoint, unless the second is a bad set of modifiers. */
function resolvePair(node: EventNode, second: Token, machine: EventSources): Resolution {
  const tracefs = findTracefs();
  const found =
    (tracefs instanceof PerfError ? undefined : resolveTracepoints(node, second, tracefs)) ??
    resolveName(node, machine) ??
    resolveVendorEvent(node, machine);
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
  const found = (isQualified ? undefined : resolveName(node, machine)) ?? resolveVendorEvent(node, machine);
  if (!found && isQualified) throw unknownEvent(node.whole, machine);
  if (found) return found;
  // The name of a probe may consist of modifiers' letters, as `up` and `keep` do.
  const tracefs = second?.text ? findTracefs() : undefined;
  const tracepoint = second && tracefs instanceof Tracefs ? resolveTracepoints(node, second, tracefs) : undefined;
  if (tracepoint) return tracepoint;
  throw node.terms ? unknownPmu(first, machine, eventNames(machine)) : unknownEvent(first, machine);
}
