import { groupBy } from '../../base/group-by';
import type { Metric, Formulas, Derivation } from '../counters/rows';

/** A metric, bound to the results from which it is computed. Results are identified by their `origin`. */
export interface Formula extends Omit<Metric, 'value'> {
  inputs: readonly number[];
  /** The result that it is printed beside. */
  beside: number;
  /** Whether the metric is shown in place of that result's rate per second. */
  replacesRate?: boolean;
  /** Takes the value of each input in its own unit, NaN for none. */
  evaluate(values: number[], elapsedNs: number): number;
}

/** Computes each formula once for each part, cgroup and kind of core. An uncore event's PMU instances are summed. */
export function placeFormulas(formulas: readonly Formula[]): Formulas {
  const byResult = groupBy(formulas, ({ beside }) => beside);
  return (headings, usual) => {
    const rows = headings.map((heading, index) => ({ ...heading, index }));
    const parts = groupBy(rows, ({ scope, tally }) => `${tally.event.spec.origin} ${scope}`);
    return usual.map((ratios, index): Derivation => {
      const heading = headings[index];
      const own = heading && byResult.get(heading.tally.event.spec.origin);
      if (!heading || !own) return ratios;
      const rowsOf = (origin: number) =>
        (parts.get(`${origin} ${heading.scope}`) ?? []).filter(
          ({ core }) => !core || !heading.core || core === heading.core,
        );
      if (rowsOf(heading.tally.event.spec.origin)[0]?.index !== index) return ratios;

      const bound = own.map((formula) => ({ formula, inputs: formula.inputs.map(rowsOf) }));
      const keepsRatios = !own.some(({ replacesRate }) => replacesRate);
      return (values, elapsedNs) => {
        const metrics = bound.map(({ formula, inputs }): Metric => {
          const sums = inputs.map((input) =>
            input.reduce(
              (sum, row) => sum + (row.tally.needsKernelAccess ? NaN : (values[row.index] ?? NaN)),
              input.length > 0 ? 0 : NaN,
            ),
          );
          return {
            name: formula.name,
            label: formula.label,
            style: formula.style,
            value: formula.evaluate(sums, elapsedNs),
          };
        });
        return keepsRatios ? [...ratios(values, elapsedNs), ...metrics] : metrics;
      };
    });
  };
}
