// Works out the events that probes become, without touching tracefs.
import { basename } from 'node:path';
import { PerfError } from '../base/errors';
import { isGlob } from '../base/glob';
import { groupBy } from '../base/group-by';
import { TEMPORARY_UPROBES } from '../system/temporary-uprobe';
import { refusesInstruction, uprobeRefusal } from '../system/uprobe-trial';
import { placeOf } from './addressing';
import { argumentsAt, type Fetch, type SiteArguments } from './arguments';
import { startsLoop } from './code';
import { eventText, freeName, type PlannedEvent } from './definition';
import { findSites } from './find-sites';
import { executableFor, markerFetches } from './markers';
import { type Site, siteName } from './site';
import { parseProbe, type ProbeRequest } from './syntax/point';
import { LONGEST_ARGUMENT_NAME, LONGEST_EVENT_NAME, syntaxError } from './syntax/text';
import { ProbeTarget } from './target';
import type { ProbeOptions } from './types';

export interface PlanOptions extends ProbeOptions {
  /** Asks the kernel whether it can probe each instruction, which takes it some milliseconds. */
  tryOut?: boolean;
}

/** The fields that the kernel gives every event. */
const RESERVED = /^(?:common_(?:type|flags|preempt_count|pid|tgid)|__probe_(?:ip|ret_ip|func))$/;

const asName = (text: string): string => text.replace(/\W+/g, '_').replace(/^(?=\d)/, '_');

function defaultGroup({ isKernel, name }: ProbeTarget): string {
  return isKernel ? 'probe' : `probe_${/^\w*/.exec(basename(name))?.[0] ?? ''}`.slice(0, LONGEST_EVENT_NAME);
}

function defaultName({ point }: ProbeRequest, functionName: string): string {
  const suffix = point.onReturn ? '__return' : point.function !== undefined && point.line ? `_L${point.line}` : '';
  const stem = asName(functionName.replaceAll('(anonymous namespace)::', '').replace(/<.*>/, '').replace(/@.*/, ''));
  // Cut a long name at the front, because the end of a qualified name is the most specific part.
  return asName(stem.slice(suffix.length - LONGEST_EVENT_NAME + 1)) + suffix;
}

function namedFetches(fetches: Fetch[]): { names: string[]; words: string[] } {
  const names: string[] = [];
  const words = fetches.map(({ name, text }, at) => {
    const numbered = `arg${at + 1}`;
    const isTaken = (one: string): boolean => names.includes(one) || RESERVED.test(one);
    const chosen = freeName(asName(name ?? numbered), LONGEST_ARGUMENT_NAME, isTaken);
    names.push(chosen);
    return name === undefined && chosen === numbered ? text : `${chosen}=${text}`;
  });
  return { names, words };
}

/** It is an error if no site has an argument. If only some lack it, they omit it, with a warning. */
function checkFaults(request: ProbeRequest, sites: SiteArguments[], warn: (message: string) => void): void {
  for (const argument of request.arguments) {
    const faults = sites.flatMap((site) => site.faults.get(argument) ?? []);
    const [first] = faults;
    if (first && faults.length === sites.length) throw first;
    if (first)
      warn(`${faults.length} of the ${sites.length} places of ${request.point.text} do without it: ${first.message}`);
  }
}

/** A glob may also match functions without DWARF, which have no variables to record. */
function describedSites(
  { point, arguments: wanted }: ProbeRequest,
  sites: Site[],
  warn: (message: string) => void,
): Site[] {
  const described = sites.filter(({ frame }) => frame);
  const needsDwarf = wanted.some(
    (one) => one.kind === 'all' || (one.kind === 'variable' && one.variable !== '$retval'),
  );
  if (!needsDwarf || described.length === 0 || described.length === sites.length) return sites;
  warn(`${point.text} leaves out ${sites.length - described.length} of its places, which have no debug information`);
  return described;
}

/** The kernel accepts a definition on an instruction that it cannot step over, and the event then counts nothing. */
function checkInstruction(target: ProbeTarget, site: Site): void {
  if (target.isKernel || !target.file || target.architecture.name !== process.arch) return;
  const errno = uprobeRefusal(target.file.file.fd, target.fileOffset(site.address));
  if (!refusesInstruction(errno)) return;
  throw new PerfError('ERR_PROBE_POINT', `the kernel cannot probe the instruction at ${siteName(site)}`, {
    hint: 'Choose the next one with +OFFSET, or another line.',
    errno,
  });
}

function planProbe(target: ProbeTarget, request: ProbeRequest, options: PlanOptions): PlannedEvent[] {
  const { point } = request;
  if (request.group === TEMPORARY_UPROBES) throw syntaxError(request.group, 'that group is kept for uprobe: events');
  const warn = (message: string): void => options.onWarning?.(message);
  const context = { target, onReturn: point.onReturn, warn };
  const sites = describedSites(request, findSites(target, point, options), warn).map((site) =>
    argumentsAt(context, site, request.arguments),
  );
  checkFaults(request, sites, warn);
  const countsCalls = !point.line && !point.offset && point.pattern === undefined && !point.marker;
  for (const { site } of countsCalls ? sites : []) {
    if (!startsLoop(target, site)) continue;
    warn(`${siteName(site)} is also the head of a loop, so the probe is hit on each turn and not only on each call`);
  }
  if (options.tryOut) for (const { site } of sites) checkInstruction(target, site);
  const places = sites.map(({ site, fetches: asked }) => {
    const fetches = [...(site.marker ? markerFetches(target, site.marker, warn) : []), ...asked];
    const byOwnName = point.function === undefined || isGlob(point.function) || /^(?:0x|_Z)/.test(point.function);
    const { names, words } = namedFetches(fetches);
    const name = request.event ?? defaultName(request, byOwnName ? site.name : (point.function ?? ''));
    // The places of one event must agree in the names and types of their fields.
    const layout = fetches.map(({ text }, at) => `${String(names[at])}:${text.split(':')[1] ?? 'x64'}`).join();
    const group = request.group ?? (site.marker ? asName(`sdt_${site.marker.provider}`) : defaultGroup(target));
    return { group, name, layout, names, place: { at: placeOf(target, site), arguments: words } };
  });
  return [...groupBy(places, eventText).values()].flatMap((namesakes) => {
    const layouts = [...groupBy(namesakes, ({ layout }) => layout).values()].sort((a, b) => b.length - a.length);
    if (layouts.length > 1)
      warn(`${point.text} becomes ${layouts.length} events, as its places differ in their arguments`);
    return layouts.map((alike) => ({
      group: alike[0].group,
      name: alike[0].name,
      point: point.text,
      onReturn: point.onReturn,
      executable: target.isKernel ? undefined : target.name,
      arguments: alike[0].names,
      places: [...new Map(alike.map(({ place }) => [JSON.stringify(place), place])).values()],
    }));
  });
}

export interface Plan {
  events: PlannedEvent[];
  /** The build id of the file that the addresses come from. */
  buildId: string | undefined;
  isForeign: boolean;
}

export function planProbes(texts: readonly string[], options: PlanOptions): Plan {
  const requests = texts.map(parseProbe);
  if (requests.length === 0) throw new PerfError('ERR_INVALID_ARGUMENT', 'no probe was given');
  const warned = new Set<string>();
  const onWarning = (message: string): void => {
    if (!warned.has(message)) options.onWarning?.(message);
    warned.add(message);
  };
  const executable = executableFor(
    requests.map(({ point }) => point),
    options,
  );
  return ProbeTarget.with({ ...options, executable }, (target) => ({
    events: requests.flatMap((request) => planProbe(target, request, { ...options, onWarning })),
    buildId: target.file?.buildId,
    isForeign: target.architecture.name !== process.arch,
  }));
}
