// Metrics over the generic events, which need no vendor's table.
import type { MetricDefinition } from './definitions';

const PERCENT = { scale: 100, unit: '%' };

/** Events are written as in `-e`, between braces, and escaped here. */
function metric(
  name: string,
  groups: string,
  formula: string,
  description: string,
  scaled?: typeof PERCENT,
): MetricDefinition {
  const expression = formula.replace(/\{(.*?)}/g, (_, event: string) => event.replaceAll('-', '\\-'));
  return { name, groups: groups.split(' '), expression, description, scaled };
}

const missRatio = (name: string, group: string, misses: string, all: string, what: string): MetricDefinition =>
  metric(`${name}_Miss_Ratio`, group, `{${misses}} / {${all}}`, `The share of ${what} that miss`, PERCENT);

const mpki = (name: string, group: string, misses: string): MetricDefinition =>
  metric(`${name}_MPKI`, group, `1000 * {${misses}} / instructions`, `${misses} for each thousand instructions`);

const perSecond = (name: string, event: string): MetricDefinition =>
  metric(`${name}_Per_Second`, 'OS', `{${event}} / duration_time`, `${event} for each second that passes`);

export function builtInMetrics(): MetricDefinition[] {
  return [
    metric('IPC', 'Summary Pipeline', 'instructions / cycles', 'Instructions for each cycle'),
    metric('CPI', 'Pipeline', '1 / IPC', 'Cycles for each instruction'),
    metric('Frequency', 'Summary', 'cycles / {task-clock}', 'Cycles for each nanosecond of CPU time', {
      scale: 1,
      unit: 'GHz',
    }),
    metric('CPUs_Utilized', 'Summary OS', '{task-clock} / 1e9 / duration_time', 'CPU time over elapsed time'),
    metric('Kernel_Share', 'Summary', 'cycles:k / cycles', 'The share of cycles spent in the kernel', PERCENT),
    metric(
      'Frontend_Stalls',
      'Pipeline',
      '{stalled-cycles-frontend} / cycles',
      'The share of cycles with nothing fetched',
      PERCENT,
    ),
    metric(
      'Backend_Stalls',
      'Pipeline',
      '{stalled-cycles-backend} / cycles',
      'The share of cycles with nothing finished',
      PERCENT,
    ),
    missRatio('Branch', 'Branches', 'branch-misses', 'branches', 'branch predictions'),
    mpki('Branch', 'Branches', 'branch-misses'),
    missRatio('Cache', 'Cache', 'cache-misses', 'cache-references', 'cache references'),
    missRatio('L1D', 'Cache', 'L1-dcache-load-misses', 'L1-dcache-loads', 'first-level data loads'),
    missRatio('LLC', 'Cache', 'LLC-load-misses', 'LLC-loads', 'last-level loads'),
    mpki('L1D', 'Cache', 'L1-dcache-load-misses'),
    mpki('L1I', 'Cache', 'L1-icache-load-misses'),
    mpki('LLC', 'Cache', 'LLC-load-misses'),
    missRatio('DTLB', 'TLB', 'dTLB-load-misses', 'dTLB-loads', 'data TLB look-ups'),
    mpki('DTLB', 'TLB', 'dTLB-load-misses'),
    mpki('ITLB', 'TLB', 'iTLB-load-misses'),
    perSecond('Faults', 'page-faults'),
    perSecond('Switches', 'context-switches'),
    perSecond('Migrations', 'cpu-migrations'),
    metric(
      'Major_Fault_Share',
      'OS',
      '{major-faults} / {page-faults}',
      'The share of page faults that wait for I/O',
      PERCENT,
    ),
  ];
}
