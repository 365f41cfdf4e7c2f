// Resolves vendors' event names through libpfm4, for events that are in no table.
import { PerfError } from '../base/errors';
import { nearest } from '../base/nearest';
import { libpfm, PFM_NOT_FOUND, type Pfm, type PfmEncoding } from '../native/pfm';
import { decodeAttr, EventType } from '../system/attr';
import { isMisencoded } from './libpfm-faults';
import { isModifiers } from './modifiers';
import type { Alias, Pmu, Pmus } from './pmus';
import { nameOnCore, newSpec, placeOn, spreadOverCores, type EventSources, type Resolution } from './resolution';
import type { EventSpec } from './spec';
import type { EventNode } from './syntax';
import { HOW_TO_GET_TABLES } from './tables/sources';
import { applyCommonTerms } from './terms';
import { errorAt, quote, slice, type Token } from './token';

export interface VendorEvent {
  /** As `-e` takes it: `inst_retired.any_p`, with libpfm4's name for the PMU in front unless it is the core. */
  name: string;
  description: string;
  pmu: Pmu;
  terms: string;
}

function specOf(text: string, encoding: PfmEncoding): EventSpec {
  const { samplePeriod, freq, ...attr } = decodeAttr(encoding.attr);
  const spec = newSpec(text, { excludeGuest: false, ...attr });
  if (samplePeriod) spec.terms[freq ? 'freq' : 'period'] = samplePeriod;
  if (attr.excludeUser || attr.excludeKernel) spec.explicitPrivilege = true;
  return spec;
}

/** libpfm4 calls any core PMU "raw", whatever type the kernel gave it. */
function pmuOfType(type: number, pmus: Pmus): Pmu | undefined {
  const exact = pmus.all().find((pmu) => pmu.type() === type);
  return exact ?? (type === EventType.raw ? pmus.all().find((pmu) => pmu.isCore()) : undefined);
}

function placed(spec: EventSpec, encoding: PfmEncoding, token: Token, machine: EventSources): EventSpec[] {
  if (encoding.cpu >= 0) throw errorAt(token, 'ERR_EVENT_TERM', 'an event cannot choose its CPU', 'Use -C instead.');
  if (encoding.generic) return spreadOverCores(spec, machine);
  const pmu = machine.pmus.all().find((candidate) => candidate.type() === spec.attr.type);
  if (pmu && placeOn(spec, pmu, machine.pmus).hybrid) spec.name = nameOnCore(pmu, spec.name);
  return [spec];
}

function termsOf(encoding: PfmEncoding): string {
  const attr = decodeAttr(encoding.attr);
  const fields = (['config', 'config1', 'config2'] as const).filter((field) => field === 'config' || attr[field]);
  return fields.map((field) => `${field}=0x${(attr[field] ?? 0n).toString(16)}`).join(',');
}

/** The warning that libpfm4, and not a table, encoded a name. Throws if that encoding is known to be wrong. */
function warningFor(name: Token, encoding: PfmEncoding, pfm: Pfm): string {
  const terms = termsOf(encoding);
  if (!isMisencoded(name.text, decodeAttr(encoding.attr).config, pfm))
    return `${name.text} is in no vendor's table here, so libpfm4 encoded it, as ${terms}`;
  const problem = `libpfm4 encodes ${quote(name)} wrongly on this processor, as ${terms}`;
  throw errorAt(name, 'ERR_EVENT_UNKNOWN', problem, `A vendor's table has the right code. ${HOW_TO_GET_TABLES}`);
}

function available(): Pfm | undefined {
  const pfm = libpfm.find();
  return pfm instanceof PerfError ? undefined : pfm;
}

/** The vendor's events for which the kernel has a PMU. */
export function vendorEvents(pmus: Pmus): VendorEvent[] {
  const pfm = available();
  const owners = new Map<number, Pmu | undefined>();
  const events = new Map<string, VendorEvent>();
  for (const { pmu: model, core, name: event, mask, description } of pfm?.events() ?? []) {
    const qualified = `${model}::${event}${mask && `.${mask}`}`.toLowerCase();
    const encoding = pfm?.encode(qualified);
    // Some unit masks are valid only together with others.
    if (!pfm || encoding?.status !== 0) continue;
    const { type, config } = decodeAttr(encoding.attr);
    if (isMisencoded(qualified, config, pfm)) continue;
    if (!owners.has(type)) owners.set(type, pmuOfType(type, pmus));
    const pmu = owners.get(type);
    const name = core && !pmus.hybrid().length ? qualified.slice(model.length + 2) : qualified;
    if (pmu && !events.has(name)) events.set(name, { name, description, pmu, terms: termsOf(encoding) });
  }
  return [...events.values()];
}

/** A vendor's name between the slashes of a PMU, as in `cpu/inst_retired.any_p,cmask=1/`. */
export function vendorAlias(pmu: Pmu, name: Token, pmus: Pmus): Alias | undefined {
  const pfm = available();
  const encoding = pfm?.encode(name.text);
  if (!pfm || encoding?.status !== 0 || encoding.generic) return undefined;
  if (pmuOfType(decodeAttr(encoding.attr).type, pmus) !== pmu) return undefined;
  const warning = warningFor(name, encoding, pfm);
  return { name: name.text, terms: termsOf(encoding), scale: 1, unit: '', perPackage: false, snapshot: false, warning };
}

function rejection(token: Token, encoding: PfmEncoding, pfm: Pfm, remedy?: string): PerfError {
  const dotted = token.text.replace(/^.*::/, '').split(':', 2).join('.');
  const names = pfm.events().map(({ name, mask }) => `${name}${mask && `.${mask}`}`.toLowerCase());
  const close = nearest(dotted, names);
  const helps = close !== undefined && close !== dotted.toLowerCase();
  const hint = helps ? `Did you mean '${close}'?` : '`perf-node list vendor` shows the names.';
  return errorAt(
    token,
    'ERR_EVENT_UNKNOWN',
    `libpfm4 rejects ${quote(token)}: ${encoding.error}`,
    remedy && !helps ? `${hint} ${remedy}` : hint,
  );
}

/** The ways to split the text into a name for libpfm4 and perf's modifiers, the likeliest first. */
function readings(node: EventNode): { name: Token; modifiers?: Token }[] {
  const { parts, whole } = node;
  const last = parts.at(-1) ?? parts[0];
  const all = { name: slice(whole, 0, last.at + last.text.length - whole.at), modifiers: node.modifiers };
  if (parts.length === 1 || node.terms || !isModifiers(last.text)) return [all];
  const shortened = { name: slice(whole, 0, last.at - 1 - whole.at), modifiers: last };
  // A suffix may only look like modifiers: `L2_LINES_IN:S` is a unit mask, and `INST_RETIRED:ANY_P:c=1:e` an edge.
  const isOurs = (parts.length === 2 && parts[0].text.includes('.')) || /^[ukhp]*$/.test(last.text);
  return isOurs ? [shortened] : [all, shortened];
}

/** On a hybrid machine libpfm4 answers for the first kind of core that has the name, so each kind is asked in turn. */
function encodingsOnCores(name: string, pfm: Pfm, { pmus, onlyCore }: EventSources): PfmEncoding[] {
  if (name.includes('::') || pmus.hybrid().length === 0) return [];
  const models = new Set(pfm.events().flatMap(({ pmu, core }) => (core ? pmu : [])));
  return [...models]
    .map((model) => pfm.encode(`${model}::${name}`))
    .filter((encoding) => encoding.status === 0 && (!onlyCore || decodeAttr(encoding.attr).type === onlyCore.type()));
}

/** Resolves the text of `-e`. Gives undefined where libpfm4 is absent or has no such event. */
export function resolveVendorEvent(node: EventNode, machine: EventSources): Resolution | undefined {
  const pfm = available();
  if (!pfm) return undefined;
  let failure: (() => PerfError) | undefined;
  for (const { name, modifiers } of readings(node)) {
    const encoding = pfm.encode(name.text);
    if (encoding.status === PFM_NOT_FOUND || encoding.generic) return undefined;
    if (encoding.status !== 0) {
      failure ??= () => rejection(name, encoding, pfm, machine.tables().remedy());
      continue;
    }
    const onCores = encodingsOnCores(name.text, pfm, machine);
    const specs = (onCores.length > 0 ? onCores : [encoding]).flatMap((each) => {
      const spec = applyCommonTerms(specOf(node.whole.text, each), node.terms);
      spec.warning = warningFor(name, each, pfm);
      // As with any other name, the hypervisor is left out only on request.
      if (!spec.explicitPrivilege) spec.attr.excludeHv = false;
      return placed(spec, each, name, machine);
    });
    return { results: [specs], modifiers };
  }
  if (failure) throw failure();
  return undefined;
}

/** Resolves the text of `--pfm-events`, which goes to libpfm4 unchanged. */
export function resolvePfmEvent({ whole }: EventNode, machine: EventSources): Resolution {
  const pfm = libpfm.find();
  if (pfm instanceof PerfError) throw pfm;
  const encoding = pfm.encode(whole.text);
  if (encoding.status !== 0) throw rejection(whole, encoding, pfm);
  const spec = specOf(whole.text, encoding);
  if (isMisencoded(whole.text, spec.attr.config, pfm))
    spec.warning = `libpfm4 encodes ${whole.text} as ${termsOf(encoding)}, which the vendor's table does not`;
  return { results: [placed(spec, encoding, whole, machine)] };
}
