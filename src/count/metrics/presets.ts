// The sets of events that perf has an option for, and the metrics that it prints wherever those events are counted.
import { invalidArgument, PerfError } from '../../base/errors';
import { groupBy } from '../../base/group-by';
import { pmuHasAlias } from '../../events/pmus';
import type { EventSpec } from '../../events/spec';
import type { Metric } from '../counters/rows';
import type { PlanOptions } from '../stat/options';
import type { Formula } from './formula';

const LEVEL_1 = ['topdown-retiring', 'topdown-bad-spec', 'topdown-fe-bound', 'topdown-be-bound'];
const LEVEL_2 = ['topdown-heavy-ops', 'topdown-br-mispredict', 'topdown-fetch-lat', 'topdown-mem-bound'];
/** The top-down events from before Ice Lake. They count for both hardware threads of a core. */
const [TOTAL, RETIRED, RECOVERY, FETCH, ISSUED] = [
  'topdown-total-slots',
  'topdown-slots-retired',
  'topdown-recovery-bubbles',
  'topdown-fetch-bubbles',
  'topdown-slots-issued',
] as const;

function lacking(what: string, events: string, otherwise = ''): PerfError {
  return new PerfError('ERR_NOT_SUPPORTED', `this machine cannot count ${what}: the kernel offers no ${events}`, {
    hint: `It takes one of Intel's processors, and a virtual machine must pass its PMU through.${otherwise}`,
  });
}

function topdownEvents(level: number | true, cpuType: string | undefined): { selector: string; isPerCore: boolean } {
  const pmu = ['cpu', cpuType?.endsWith('atom') ? 'cpu_atom' : 'cpu_core'].find((candidate) =>
    [TOTAL, ...LEVEL_1].some((event) => pmuHasAlias(candidate, event)),
  );
  if (pmu === undefined)
    throw lacking('top-down metrics', 'topdown-* events', ' Try -M TopdownL1 on Arm, and -M PipelineL1 on AMD.');
  const present = (events: readonly string[]): string[] => events.filter((event) => pmuHasAlias(pmu, event));
  const deepest = present(LEVEL_2).length > 0 ? 2 : 1;
  if (level !== true && (!Number.isInteger(level) || level < 1 || level > deepest)) {
    throw invalidArgument(`this processor has top-down metrics to level ${deepest}, not ${level}`);
  }
  const isPerCore = present(LEVEL_1).length === 0;
  const events = present(isPerCore ? [TOTAL, RETIRED, RECOVERY, FETCH, ISSUED] : ['slots', ...LEVEL_1, ...LEVEL_2]);
  const list = events.map((event) => (pmu === 'cpu' ? event : `${pmu}/${event}/`)).join(',');
  // The five older events need every counter, and the NMI watchdog may hold one, so make their group weak.
  return { selector: `{${list}}${isPerCore ? ':W' : ''}`, isPerCore };
}

function transactionEvents(): string {
  const has = (event: string): boolean => pmuHasAlias('cpu', event);
  if (!has('cycles-t') || !has('tx-start')) throw lacking('transactions', 'cpu/cycles-t/ and cpu/tx-start/');
  const elision = has('cycles-ct') && has('el-start') ? ',cpu/el-start/,cpu/cycles-ct/' : '';
  return `task-clock,{instructions,cycles,cpu/cycles-t/,cpu/tx-start/${elision}}`;
}

function smiEvents(): string {
  if (!pmuHasAlias('msr', 'aperf') || !pmuHasAlias('msr', 'smi'))
    throw lacking('the cost of SMIs', 'msr/aperf/ and msr/smi/');
  return '{msr/aperf/,msr/smi/,cycles}';
}

export function presetEvents({ topdown, transactions, smiCost, cpuType }: PlanOptions): {
  selectors: string[];
  isPerCore: boolean;
} {
  const levels = topdown ? topdownEvents(topdown, cpuType) : undefined;
  const selectors = [transactions && transactionEvents(), smiCost && smiEvents(), levels?.selector];
  return {
    selectors: selectors.filter((selector) => typeof selector === 'string'),
    isPerCore: levels?.isPerCore ?? false,
  };
}

interface Preset extends Omit<Metric, 'value'> {
  beside: string;
  needs: readonly string[];
  /** `count` gives 0 for an event that is not among those counted. */
  value(count: (event: string) => number): number;
}

/** The kernel reports each share as a rounded number of slots. Dividing by their sum makes the shares total 100%. */
function slotShare(name: string, label: string, beside: string, whole?: string): Preset {
  return {
    name: `${name}Percent`,
    label,
    style: 'coarse-percent',
    beside,
    needs: LEVEL_1,
    value: (count) =>
      (100 * (whole ? count(whole) - count(beside) : count(beside))) /
      LEVEL_1.reduce((sum, event) => sum + count(event), 0),
  };
}

function olderShare(name: string, label: string, beside: string, needs: string[], slots: Preset['value']): Preset {
  const value: Preset['value'] = (count) => {
    const percent = (100 * slots(count)) / count(TOTAL);
    // The counters are not read at the same instant, so a share near zero can come out slightly negative.
    return percent < 0 && percent >= -2 ? 0 : percent;
  };
  return { name: `${name}Percent`, label, style: 'coarse-percent', beside, needs: [TOTAL, ...needs], value };
}

const level2 = (): Preset[] => [
  slotShare('heavyOperations', 'Heavy Operations', 'topdown-heavy-ops'),
  slotShare('lightOperations', 'Light Operations', 'topdown-heavy-ops', 'topdown-retiring'),
  slotShare('branchMispredict', 'Branch Mispredict', 'topdown-br-mispredict'),
  slotShare('machineClears', 'Machine Clears', 'topdown-br-mispredict', 'topdown-bad-spec'),
  slotShare('fetchLatency', 'Fetch Latency', 'topdown-fetch-lat'),
  slotShare('fetchBandwidth', 'Fetch Bandwidth', 'topdown-fetch-lat', 'topdown-fe-bound'),
  slotShare('memoryBound', 'Memory Bound', 'topdown-mem-bound'),
  slotShare('coreBound', 'Core Bound', 'topdown-mem-bound', 'topdown-be-bound'),
];

const level1 = (hasRecovery: boolean): Preset[] => [
  slotShare('retiring', 'Retiring', 'topdown-retiring'),
  slotShare('badSpeculation', 'Bad Speculation', 'topdown-bad-spec'),
  slotShare('frontendBound', 'Frontend Bound', 'topdown-fe-bound'),
  slotShare('backendBound', 'Backend Bound', 'topdown-be-bound'),
  olderShare('retiring', 'retiring', RETIRED, [], (count) => count(RETIRED)),
  olderShare(
    'badSpeculation',
    'bad speculation',
    RECOVERY,
    [ISSUED, RETIRED],
    (count) => count(ISSUED) - count(RETIRED) + count(RECOVERY),
  ),
  olderShare('frontendBound', 'frontend bound', FETCH, [], (count) => count(FETCH)),
  olderShare(
    'backendBound',
    hasRecovery ? 'backend bound' : 'backend bound/bad spec',
    ISSUED,
    [FETCH],
    (count) => count(TOTAL) - count(FETCH) - count(ISSUED) - count(RECOVERY),
  ),
];

function preset(
  [name, label, style]: [string, string, Metric['style']],
  [beside, ...needs]: [string, ...string[]],
  value: Preset['value'],
): Preset {
  return { name, label, style, beside, needs, value };
}

const others = (): Preset[] => [
  preset(
    ['transactionalCyclesPercent', 'transactional cycles', 'percent'],
    ['cycles-t', 'cycles'],
    (count) => (100 * count('cycles-t')) / count('cycles'),
  ),
  preset(
    ['abortedCyclesPercent', 'aborted cycles', 'percent'],
    ['cycles-ct', 'cycles-t', 'cycles'],
    (count) => (100 * Math.max(count('cycles-t') - count('cycles-ct'), 0)) / count('cycles'),
  ),
  preset(
    ['cyclesPerTransaction', 'cycles / transaction', 'whole'],
    ['tx-start', 'cycles-t'],
    (count) => count('cycles-t') / count('tx-start'),
  ),
  preset(
    ['cyclesPerElision', 'cycles / elision', 'whole'],
    ['el-start', 'cycles-t'],
    (count) => count('cycles-t') / count('el-start'),
  ),
  // With freeze_on_smi, cycles stand still during an SMI and aperf does not.
  preset(
    ['smiCyclesPercent', 'SMI cycles%', 'coarse-percent'],
    ['smi', 'aperf', 'cycles'],
    (count) => (100 * Math.sign(count('smi')) * (count('aperf') - count('cycles'))) / count('aperf'),
  ),
  preset(['smiCount', 'SMI#', 'whole'], ['smi'], (count) => count('smi')),
];

/** The event in `cpu/tx-start/u` or `cycles:u`. */
const aliasOf = ({ key }: EventSpec): string => (/^[^/]*\/([^/,]+)/.exec(key)?.[1] ?? key).replace(/:\w*$/, '');

export function presetFormulas(specs: readonly EventSpec[], level: 1 | 2): Formula[] {
  // Combine only events that count the same privilege levels on the same kind of core.
  const alike = groupBy(specs, ({ attr, key }) =>
    [!attr.excludeUser, !attr.excludeKernel, /^cpu_\w+\//.exec(key)].join(),
  );
  return [...alike.values()].flatMap((peers) => {
    const origins = new Map(peers.toReversed().map((spec) => [aliasOf(spec), spec.origin]));
    const presets = [...level1(origins.has(RECOVERY)), ...(level === 2 ? level2() : []), ...others()];
    const events = [...origins.keys()];
    return presets.flatMap((each): Formula[] => {
      const { name, label, style, needs } = each;
      const beside = origins.get(each.beside);
      if (beside === undefined || !needs.every((event) => origins.has(event))) return [];
      const evaluate = (values: number[]): number => each.value((event) => values[events.indexOf(event)] ?? 0);
      return [{ name, label, style, beside, inputs: [...origins.values()], replacesRate: true, evaluate }];
    });
  });
}
