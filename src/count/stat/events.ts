// Decides which events a `stat` counts, and which metrics it works out from them.
import { invalidArgument } from '../../base/errors';
import { append, countResults, joinGroups, specsOf, warningsAbout } from '../../events/grouping';
import { eventList, parseEvents } from '../../events/parse';
import { pmuHasAlias } from '../../events/pmus';
import { lookAtMachine } from '../../events/resolution';
import type { EventGroup, EventSelector, EventSpec } from '../../events/spec';
import { defaultEvents, detailEvents } from '../counters/default-events';
import type { Formula } from '../metrics/formula';
import type { Formulas } from '../counters/rows';
import type { PlanOptions } from './options';

// A plain run does not need these. `require` is synchronous, so counting still starts before `stat` returns.
/* eslint-disable @typescript-eslint/no-require-imports -- see above */
const load = {
  selection: () => require('../metrics/select') as typeof import('../metrics/select'),
  presets: () => require('../metrics/presets') as typeof import('../metrics/presets'),
  formulas: () => require('../metrics/formula') as typeof import('../metrics/formula'),
};
/* eslint-enable */

export interface ChosenEvents {
  groups: EventGroup[];
  formulas?: Formulas;
  warnings: string[];
  /** The events are meaningful only when summed over a core's hardware threads. */
  isPerCore: boolean;
  /** How many results the caller's first `selectors` selectors produce. */
  resultsOf: (selectors: number) => number;
}

/** Events that have metrics of their own in metrics/presets.ts. */
const HAS_PRESET = /\b(topdown-|cycles-t|smi)/;

/** `cpus` is given if the target is whole CPUs. */
export function chooseEvents(options: PlanOptions, cpus: readonly number[] | undefined): ChosenEvents {
  const { cpuType, metrics, metricTables, transactions, smiCost } = options;
  const machine = lookAtMachine(metricTables);
  const parse = (selectors: readonly EventSelector[]): EventGroup[] =>
    selectors.length === 0 ? [] : parseEvents(selectors, { cpuType, machine });

  const usesDefaults = !(options.events ?? metrics ?? (options.topdown || transactions || smiCost));
  const written = eventList(options.events ?? (usesDefaults ? defaultEvents(cpus !== undefined) : []));
  let groups = parse(written);
  const added =
    metrics === undefined ? undefined : load.selection().addMetrics(groups, metrics, { ...options, machine, cpus });
  const formulas: Formula[] = added?.formulas ?? [];
  const topdown = options.topdown ?? (usesDefaults && hasDefaultTopdown(cpuType));
  const presets = (topdown || transactions || smiCost) && load.presets().presetEvents({ ...options, topdown });
  if (presets) append(groups, parse(presets.selectors));
  append(groups, parse(detailEvents(options.detailed ?? 0)));

  const specs = specsOf(groups);
  restrict(specs, options);
  if (specs.some(({ key }) => HAS_PRESET.test(key))) {
    formulas.unshift(...load.presets().presetFormulas(specs, topdown === 1 ? 1 : 2));
  }
  if (options.group) groups = joinGroups(groups);
  return {
    groups,
    warnings: [...warningsAbout(groups), ...(added?.warnings ?? [])],
    formulas: formulas.length === 0 ? undefined : load.formulas().placeFormulas(formulas),
    isPerCore: presets ? presets.isPerCore : false,
    resultsOf: (selectors) => countResults(parse(written.slice(0, selectors))),
  };
}

/** perf's default set has the top-down events wherever they take up no general counter. */
function hasDefaultTopdown(cpuType: string | undefined): boolean {
  return (
    !cpuType?.endsWith('atom') &&
    ['cpu', 'cpu_core'].some((pmu) => pmuHasAlias(pmu, 'topdown-be-bound') && pmuHasAlias(pmu, 'slots'))
  );
}

function restrict(specs: readonly EventSpec[], { privilege }: PlanOptions): void {
  if (privilege === undefined) return;
  if (!['user', 'kernel'].includes(privilege)) throw invalidArgument("privilege must be 'user' or 'kernel'");
  for (const spec of specs) {
    spec.attr = { ...spec.attr, excludeKernel: privilege === 'user', excludeUser: privilege === 'kernel' };
    spec.explicitPrivilege = true;
  }
}
