// Events described by sysfs: `pmu/terms/`, and aliases on their own.
import { isGlob, matchesGlob } from '../base/glob';
import { nearest } from '../base/nearest';
import { EventType } from '../system/attr';
import type { Alias, Pmu } from './pmus';
import { attrOnCore, nameOnCore, newSpec, placeOn, type EventSources } from './resolution';
import type { EventSpec } from './spec';
import { symbolAttr } from './symbols';
import { parseAliasTerms, type EventNode, type Term } from './syntax';
import { applyCommonTerms, CONFIG_FIELDS, isCommonTerm, termNumber, unknownTerm } from './terms';
import { errorAt, isNumber, quote, type Token } from './token';
import { vendorAlias } from './vendor';

const UNCORE_PREFIX = 'uncore_';

const knownFormats = new Map<string, ReturnType<typeof parseFormat>>();

/** The field that a format such as `config:0-7,32-35` fills, and its bits from the lowest up. */
function parseFormat(format: string): { field: (typeof CONFIG_FIELDS)[number]; bits: number[] } | undefined {
  const [name, list = ''] = format.split(':');
  const field = CONFIG_FIELDS.find((candidate) => candidate === name);
  const ranges = list.split(',').map((range) => range.split('-').map(Number));
  if (!field || !/^[\d,-]+$/.test(list) || ranges.flat().some((bit) => bit > 63)) return undefined;
  const covered = (bit: number) => ranges.some(([low = 0, high = low]) => low <= bit && bit <= high);
  return { field, bits: Array.from({ length: 64 }, (_, bit) => bit).filter(covered) };
}

/** As in perf, a term adds its bits to those already set. */
function applyFormatTerm({ attr }: EventSpec, pmu: Pmu, term: Term, machine: EventSources): void {
  const text = pmu.format(term.name.text);
  if (text === undefined) {
    const vendors = term.value ? [] : machine.tables().eventsOf(pmu);
    const aliases = [...pmu.aliasNames(), ...vendors.map(({ alias }) => alias.name)];
    const remedy = term.value ? undefined : machine.tables().remedy();
    throw unknownTerm(term.name, `the PMU ${pmu.name}`, pmu.formatNames(), aliases, remedy);
  }
  const format = knownFormats.get(text) ?? parseFormat(text);
  knownFormats.set(text, format);
  if (!format) {
    const problem = `cannot understand the format ${quote({ text })} that ${pmu.name} gives ${quote(term.name)}`;
    throw errorAt(term.name, 'ERR_EVENT_PMU', problem, 'Set the bits with config=, config1= and config2=.');
  }
  let rest = termNumber(term, format.bits.length);
  let field = attr[format.field] ?? 0n;
  for (let index = 0; rest !== 0n; index++, rest >>= 1n) field |= (rest & 1n) << BigInt(format.bits[index] ?? 0);
  attr[format.field] = field;
}

const RAW_CODE = /^r(?:0x)?([\da-fA-F]+)$/;

/** The alias that a term names, as `name`, `name=1` or `event=name`. The vendor's tables are the last resort. */
function aliasOf(pmu: Pmu, term: Term, machine: EventSources): Alias | undefined {
  const { name, value } = term;
  const named = ({ text }: Token): Alias | undefined =>
    pmu.alias(text) ?? (symbolAttr(text) || RAW_CODE.test(text) ? undefined : machine.tables().alias(pmu, text));
  if (value && !isNumber(value.text)) return name.text === 'event' ? named(value) : undefined;
  if (isCommonTerm(term) || pmu.formatNames().includes(name.text)) return undefined;
  if (value) return value.text === '1' ? named(name) : undefined;
  return named(name) ?? (symbolAttr(name.text) ? undefined : vendorAlias(pmu, name, machine.pmus));
}

/** The alias's terms, without the `term=?` placeholders that the user has filled in. */
function termsOfAlias(alias: Alias, written: Token, given: readonly Term[]): Term[] {
  return parseAliasTerms(alias.terms).filter(({ name, value }) => {
    if (value?.text !== '?') return true;
    if (given.some((term) => term.name.text === name.text)) return false;
    const hint = `Add ${name.text}=VALUE between the slashes.`;
    throw errorAt(written, 'ERR_EVENT_TERM', `${quote(written)} needs a value for ${quote(name)}`, hint);
  });
}

/** A core PMU also takes generic names, as in `cpu_core/cycles/`. */
function adoptGenericName(spec: EventSpec, pmu: Pmu, { name, value }: Term): boolean {
  const attr = value || pmu.formatNames().includes(name.text) ? undefined : symbolAttr(name.text);
  if (!attr || attr.type === EventType.software || !pmu.isCore()) return false;
  Object.assign(spec.attr, spec.hybrid ? attrOnCore(attr, spec.attr.type) : attr);
  return true;
}

/** `r1a8` and `r0x1a8` stand for `config=0x1a8`. */
function rawTerm(pmu: Pmu, { name, value }: Term): Term | undefined {
  const digits = RAW_CODE.exec(name.text)?.[1];
  if (!digits || value || pmu.formatNames().includes(name.text)) return undefined;
  return { name: { ...name, text: 'config' }, value: { ...name, text: `0x${digits}` } };
}

function specOnPmu(node: EventNode, pmu: Pmu, given: readonly Term[], machine: EventSources): EventSpec {
  const type = pmu.type();
  if (type === undefined) throw errorAt(node.parts[0], 'ERR_EVENT_PMU', `cannot read the type of the PMU ${pmu.name}`);
  const spec = placeOn(newSpec(node.whole.text, { type, config: 0n }), pmu, machine.pmus);
  const fromAlias: Term[] = [];
  const own: Term[] = [];
  let named: Token | undefined;
  for (const term of given) {
    const alias = aliasOf(pmu, term, machine);
    if (alias) {
      fromAlias.push(...termsOfAlias(alias, term.name, given));
      Object.assign(spec, { scale: alias.scale, unit: alias.unit });
      if (alias.perPackage) spec.perPackage = true;
      if (alias.snapshot) spec.snapshot = true;
      if (alias.period) spec.usualPeriod = alias.period;
      if (alias.warning) spec.warning = alias.warning;
    } else if (!adoptGenericName(spec, pmu, term)) {
      own.push(rawTerm(pmu, term) ?? term);
      continue;
    }
    if (named) {
      const problem = `${quote(named)} and ${quote(term.name)} are two events`;
      throw errorAt(term.name, 'ERR_EVENT_TERM', problem, `Give each its own ${pmu.name}/.../.`);
    }
    named = term.name;
  }
  const terms = [...fromAlias, ...own];
  applyCommonTerms(spec, terms.filter(isCommonTerm));
  for (const term of terms) if (!isCommonTerm(term)) applyFormatTerm(spec, pmu, term, machine);
  return spec;
}

const withoutPrefix = (name: string) => (name.startsWith(UNCORE_PREFIX) ? name.slice(UNCORE_PREFIX.length) : name);
const withoutNumber = (name: string) => name.replace(/_?\d+$/, '');

/** The PMU with exactly this name, or else all that match it: `imc` and `uncore_imc_*` both match uncore_imc_0. */
function matchingPmus(pattern: string, { pmus }: EventSources): Pmu[] {
  const exact = pmus.named(pattern);
  if (exact) return [exact];
  // `imc_1` does not cover imc_10.
  const suffix = /\d$/.test(pattern) ? /^(_\d+)?$/ : /^(_?\d+)?$/;
  const matches = (name: string) =>
    isGlob(pattern)
      ? matchesGlob(`${pattern}*`, name)
      : name.startsWith(pattern) && suffix.test(name.slice(pattern.length));
  return pmus.all().filter(({ name }) => matches(name) || matches(withoutPrefix(name)));
}

/** Resolves `pmu/terms/`. Gives nothing where no PMU has that name. */
export function resolvePmuEvent(node: EventNode, machine: EventSources): EventSpec[] {
  const pmus = matchingPmus(node.parts[0].text, machine);
  return pmus.map((pmu) => {
    const spec = specOnPmu(node, pmu, node.terms ?? [], machine);
    if (spec.hybrid && !spec.renamed) spec.name = pmu.name + spec.name.slice(spec.name.indexOf('/'));
    return spec;
  });
}

/** Resolves `alias` and `alias/terms/` on every PMU that has it, in sysfs or in the tables. */
export function resolveAlias(node: EventNode, machine: EventSources, where: 'sysfs' | 'tables'): EventSpec[] {
  const [name] = node.parts;
  const { pmus, onlyCore } = machine;
  const owners = pmus
    .all()
    .filter((pmu) => (where === 'sysfs' ? pmu.alias(name.text) : machine.tables().alias(pmu, name.text)));
  const cores = pmus.hybrid().filter((pmu) => owners.includes(pmu) && (!onlyCore || pmu === onlyCore));
  const chosen = [...cores, ...owners.filter((pmu) => !pmus.hybrid().includes(pmu))];
  if (owners[0] && onlyCore && chosen.length === 0) {
    const hint = `Write ${owners[0].name}/${name.text}/ to count it on the other cores.`;
    throw errorAt(name, 'ERR_EVENT_UNKNOWN', `${onlyCore.name} has no event ${quote(name)}`, hint);
  }
  return chosen.map((pmu) => {
    const spec = specOnPmu(node, pmu, [{ name }, ...(node.terms ?? [])], machine);
    if (spec.hybrid) spec.name = nameOnCore(pmu, spec.name);
    return spec;
  });
}

export function unknownPmu(name: Token, { pmus }: EventSources, events: readonly string[]): Error {
  const names = pmus.all().map((pmu) => pmu.name);
  const families = [...new Set(names.map(withoutNumber))];
  const close = nearest(name.text, [...names, ...families, ...families.map(withoutPrefix), ...events]);
  const cores = pmus.hybrid().map((pmu) => pmu.name);
  let hint = close ? `Did you mean '${close}'?` : `This machine has ${families.join(', ') || 'none in sysfs'}.`;
  if (name.text === 'cpu') {
    hint =
      cores.length > 0
        ? `This machine has several kinds of core: name ${cores.join(' or ')}.`
        : `It has ${families.join(', ') || 'none'}. \`perf-node doctor\` says whether it has hardware counters.`;
  }
  return errorAt(name, 'ERR_EVENT_PMU', `this machine has no PMU ${quote(name)}`, hint);
}
