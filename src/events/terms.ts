// The terms that mean the same on every PMU.
import { nearest } from '../base/nearest';
import type { EventSpec } from './spec';
import type { Term } from './syntax';
import { errorAt, numberOf, quote, type Token } from './token';

export const CONFIG_FIELDS = ['config', 'config1', 'config2', 'config3'] as const;

function valueOf({ name, value }: Term): Token {
  if (value) return value;
  throw errorAt(name, 'ERR_EVENT_TERM', `the term ${quote(name)} needs a value`, `Write ${name.text}=VALUE.`);
}

/** A term with no value stands for 1. */
export function termNumber({ value }: Term, bits = 64): bigint {
  return value ? numberOf(value, bits) : 1n;
}

const count = (term: Term, bits: number): number => Number(numberOf(valueOf(term), bits));
const isOn = (term: Term): boolean => termNumber(term, 1) === 1n;

const COMMON_TERMS = new Map<string, (spec: EventSpec, term: Term) => unknown>([
  ...CONFIG_FIELDS.map(
    (field) => [field, ({ attr }: EventSpec, term: Term) => (attr[field] = termNumber(term))] as const,
  ),
  ['name', (spec, term) => Object.assign(spec, { key: valueOf(term).text, name: valueOf(term).text, renamed: true })],
  // A period and a frequency share one field of the attr, so the later of them wins.
  ['period', ({ terms }, term) => Object.assign(terms, { period: termNumber(term), freq: undefined })],
  ['freq', ({ terms }, term) => Object.assign(terms, { freq: termNumber(term), period: undefined })],
  ['time', ({ terms }, term) => (terms.time = isOn(term))],
  ['call-graph', ({ terms }, term) => (terms.callGraph = valueOf(term).text)],
  ['stack-size', ({ terms }, term) => (terms.stackSize = count(term, 32))],
  ['max-stack', ({ terms }, term) => (terms.maxStack = count(term, 16))],
  ['nr', ({ terms }, term) => (terms.maxEvents = count(term, 53))],
  ['branch_type', ({ terms }, term) => (terms.branchType = valueOf(term).text)],
  ['inherit', ({ terms }, term) => (terms.inherit = isOn(term))],
  ['no-inherit', ({ terms }, term) => (terms.inherit = !isOn(term))],
  ['overwrite', ({ terms }, term) => (terms.overwrite = isOn(term))],
  ['no-overwrite', ({ terms }, term) => (terms.overwrite = !isOn(term))],
  ['percore', ({ terms }, term) => (terms.percore = isOn(term))],
  ['aux-output', ({ terms }, term) => (terms.auxOutput = isOn(term))],
  ['aux-sample-size', ({ terms }, term) => (terms.auxSampleSize = count(term, 32))],
  ['metric-id', ({ terms }, term) => (terms.metricId = valueOf(term).text)],
]);

export function isCommonTerm({ name }: Term): boolean {
  return COMMON_TERMS.has(name.text);
}

/** `formats` and `aliases` are what a PMU adds to the common terms. */
export function unknownTerm(
  name: Token,
  owner: string,
  formats: string[] = [],
  aliases: string[] = [],
  remedy?: string,
): Error {
  const close = nearest(name.text, [...formats, ...aliases, ...COMMON_TERMS.keys()]);
  const hint = close ? `Did you mean '${close}'?` : `It takes ${[...formats, ...COMMON_TERMS.keys()].join(', ')}.`;
  return errorAt(
    name,
    'ERR_EVENT_TERM',
    `${owner} has no term ${quote(name)}`,
    remedy && !close ? `${hint} ${remedy}` : hint,
  );
}

export function applyCommonTerms(spec: EventSpec, terms: readonly Term[] = []): EventSpec {
  for (const term of terms) {
    const apply = COMMON_TERMS.get(term.name.text);
    if (!apply) throw unknownTerm(term.name, 'this event');
    apply(spec, term);
  }
  return spec;
}
