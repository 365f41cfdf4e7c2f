import { checkWhole } from '../base/checks';
import { checkCall } from '../base/option-types';
import { packageFile } from '../base/package-files';
import { runTask } from '../system/worker-task';
import { describeEvent, withFreeNames } from './definition';
import { install, uninstall } from './install';
import type { PlanOptions } from './plan';
import { checkText } from './syntax/text';
import type { AddedProbes, AddProbesOptions, ProbeEvent, ProbeFunctionsOptions, ProbeLines } from './types';
import type { ProbeMarker, ProbeOptions, ProbeScope, ProbeVariablesOptions } from './types';
import type { Tasks } from './worker';

async function ask<Name extends keyof Tasks>(
  task: Name,
  input: Parameters<Tasks[Name]>[0],
  options: ProbeOptions,
): Promise<ReturnType<Tasks[Name]>> {
  checkWhole('maxProbes', options.maxProbes, 1);
  const result = await runTask(packageFile('dist/probe/worker.js'), 'looking for probe points', task, input, options);
  return result as ReturnType<Tasks[Name]>;
}

const listOf = (definitions: string | readonly string[]): string[] =>
  [definitions].flat().map((text) => checkText(text, 'a probe'));

/** Dynamic tracepoints, in the syntax of `perf probe`. Binaries are read in a worker thread. */
export const probes = {
  /** The names of the functions, sorted. */
  functions: async (options: ProbeFunctionsOptions = {}): Promise<string[]> =>
    ask('listFunctions', undefined, checkCall('probes.functions', options)),

  /** The SDT events of `executable`, or else of the binaries that the build-id cache lists. */
  markers: async (options: ProbeOptions = {}): Promise<ProbeMarker[]> =>
    ask('listMarkers', undefined, checkCall('probes.markers', options)),

  /** The source of a function or a file, as in 'main' or 'app.c:10-20', and which lines can be probed. */
  lines: async (range: string, options: ProbeOptions = {}): Promise<ProbeLines[]> =>
    ask('listLines', range, checkCall('probes.lines', options)),

  /** The variables in scope at each address that a point stands for. */
  variables: async (point: string, options: ProbeVariablesOptions = {}): Promise<ProbeScope[]> =>
    ask('listVariables', point, checkCall('probes.variables', options)),

  /** What `add` would tell the kernel. Needs neither root nor tracefs. */
  async define(definitions: string | readonly string[], options: ProbeOptions = {}): Promise<ProbeEvent[]> {
    const { events } = await ask('planProbes', listOf(definitions), checkCall('probes.define', options));
    return withFreeNames(events).map((event) => describeEvent(event));
  },

  /** Adds all of them or none. */
  async add(definitions: string | readonly string[], options: AddProbesOptions = {}): Promise<AddedProbes> {
    const planning: PlanOptions = { ...checkCall('probes.add', options), tryOut: !options.dryRun };
    return install(await ask('planProbes', listOf(definitions), planning), options);
  },

  /** The machine's probes that match a filter of `[GROUP:]EVENT` globs. */
  list: async (
    filter?: string,
    options: Pick<ProbeOptions, 'vmlinux' | 'symfs' | 'signal'> = {},
  ): Promise<ProbeEvent[]> => ask('listProbes', filter, checkCall('probes.list', options)),

  /** Removes those that match, and gives their names. */
  remove: async (filter: string, options: Pick<AddProbesOptions, 'dryRun'> = {}): Promise<string[]> =>
    uninstall(checkText(filter, 'a filter'), checkCall('probes.remove', options).dryRun),
};
