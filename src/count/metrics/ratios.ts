// The figures that perf derives beside the counts, such as instructions per cycle.
import { type EventAttr, EventType } from '../../system/attr';
import { isClock } from '../counters/counted-event';
import type { Metric, Row, RowHeading, Formulas, Derivation } from '../counters/rows';

/** A generic event, whichever PMU counts it. */
type Kind = string;
const hardware = (config: number): Kind => `${EventType.hardware}:${config}`;
const CYCLES = hardware(0);
const INSTRUCTIONS = hardware(1);
const FRONTEND_STALLS = hardware(7);
const BACKEND_STALLS = hardware(8);
const CLOCK = 'clock';
const CACHE_MISS = 1 << 16;

interface Ratio extends Omit<Metric, 'value'> {
  /** The numerator, and the event beside which the ratio is printed. */
  of: Kind;
  per: Kind;
  factor: number;
}

const percentage = (name: string, of: Kind, per: Kind, label: string): Ratio => {
  return { name, of, per, label, factor: 100, style: 'percent' };
};

const cacheMisses = (name: string, cache: number, title: string): Ratio => {
  const accesses = `${EventType.cache}:${cache}`;
  return percentage(name, `${EventType.cache}:${cache | CACHE_MISS}`, accesses, `of all ${title} accesses`);
};

const RATIOS: readonly Ratio[] = [
  { name: 'gigahertz', of: CYCLES, per: CLOCK, label: 'GHz', factor: 1e-6, style: 'plain' },
  { name: 'instructionsPerCycle', of: INSTRUCTIONS, per: CYCLES, label: 'insn per cycle', factor: 1, style: 'ratio' },
  { ...percentage('cacheMissPercent', hardware(3), hardware(2), 'of all cache refs'), style: 'fine-percent' },
  percentage('branchMissPercent', hardware(5), hardware(4), 'of all branches'),
  percentage('frontendIdlePercent', FRONTEND_STALLS, CYCLES, 'frontend cycles idle'),
  percentage('backendIdlePercent', BACKEND_STALLS, CYCLES, 'backend cycles idle'),
  cacheMisses('l1dMissPercent', 0, 'L1-dcache'),
  cacheMisses('l1iMissPercent', 1, 'L1-icache'),
  cacheMisses('llcMissPercent', 2, 'LL-cache'),
  cacheMisses('dtlbMissPercent', 3, 'dTLB cache'),
  cacheMisses('itlbMissPercent', 4, 'iTLB cache'),
];

function kindOf(attr: EventAttr): Kind {
  if (isClock(attr)) return CLOCK;
  const isGeneric = attr.type === EventType.hardware || attr.type === EventType.cache;
  return isGeneric ? `${attr.type}:${Number(attr.config & 0xffffffffn)}` : '';
}

/** Two rows may be divided only if this key matches: the same exclusions, kind of core, part and cgroup. */
function keyOf({ tally, core, scope }: RowHeading, kind: Kind): string {
  if (kind === CLOCK) return `${kind} ${scope}`;
  const { excludeUser, excludeKernel, excludeHv, excludeHost, excludeIdle } = tally.event.attr;
  return [kind, core, ...[excludeUser, excludeKernel, excludeHv, excludeHost, excludeIdle].map(Boolean), scope].join();
}

/** Finds each metric's rows once, and returns a function that fills in the metrics. */
export function planMetrics(
  headings: readonly RowHeading[],
  formulas?: Formulas,
): (rows: readonly Row[], elapsedNs: number) => void {
  const positions = new Map<string, number>();
  headings.forEach((heading, index) => {
    const key = keyOf(heading, kindOf(heading.tally.event.attr));
    if (!positions.has(key)) positions.set(key, index);
  });
  const usual = headings.map((heading, index) =>
    derivationFor(heading, index, (kind) => positions.get(keyOf(heading, kind)) ?? -1),
  );
  const derivations = formulas?.(headings, usual) ?? usual;
  return (rows, elapsedNs) => {
    const values = rows.map(({ count }) => count.value ?? NaN);
    rows.forEach((row, index) => {
      row.metrics = derivations[index]?.(values, elapsedNs) ?? [];
    });
  };
}

function metric(name: string, label: string, style: Metric['style'], value: number): Metric[] {
  return [{ name, label, style, value }];
}

function derivationFor({ tally }: RowHeading, own: number, positionOf: (kind: Kind) => number): Derivation {
  const kind = kindOf(tally.event.attr);
  const at = (values: readonly number[], position: number): number => (position < 0 ? NaN : (values[position] ?? NaN));
  if (kind === CLOCK) {
    return (values, elapsedNs) => metric('cpusUtilized', 'CPUs utilized', 'plain', (at(values, own) * 1e6) / elapsedNs);
  }
  const ratio = RATIOS.find(({ of }) => of === kind);
  const { name, label, style, factor } = ratio ?? rateOf(tally.event.spec.key);
  const divisor = positionOf(ratio?.per ?? CLOCK);
  const main: Derivation = (values) => metric(name, label, style, (factor * at(values, own)) / at(values, divisor));
  const stalls = [FRONTEND_STALLS, BACKEND_STALLS].map(positionOf);
  if (kind !== INSTRUCTIONS || stalls.every((position) => position < 0)) return main;

  return (values, elapsedNs) => {
    const worst = Math.max(...stalls.map((position) => at(values, position) || 0)) || NaN;
    const perInstruction = metric(
      'stalledCyclesPerInstruction',
      'stalled cycles per insn',
      'ratio',
      worst / at(values, own),
    );
    return [...main(values, elapsedNs), ...perInstruction];
  };
}

/** Per second of the clock event, which counts in milliseconds. */
function rateOf(key: string): Omit<Ratio, 'of' | 'per'> {
  return { name: `${key}/sec`, label: '/sec', style: 'rate', factor: 1000 };
}
