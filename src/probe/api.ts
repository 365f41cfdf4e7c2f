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
  /**
   * Lists the names of the functions, sorted.
   *
   * @example
   * console.log(await probes.functions({ executable: './server', filter: 'handle_*' }));
   */
  functions: async (options: ProbeFunctionsOptions = {}): Promise<string[]> =>
    ask('listFunctions', undefined, checkCall('probes.functions', options)),

  /**
   * The SDT events of `executable`, or else of the binaries that the build-id cache lists.
   *
   * @example
   * console.log(await probes.markers({ executable: './server' }));
   */
  markers: async (options: ProbeOptions = {}): Promise<ProbeMarker[]> =>
    ask('listMarkers', undefined, checkCall('probes.markers', options)),

  /**
   * Gives the source of a function or a file, as in 'main' or 'app.c:10-20', and says which lines can be probed.
   *
   * @example
   * const [{ lines }] = await probes.lines('handle_request', { executable: './server' });
   */
  lines: async (range: string, options: ProbeOptions = {}): Promise<ProbeLines[]> =>
    ask('listLines', range, checkCall('probes.lines', options)),

  /**
   * Lists the variables in scope at each address that a probe point stands for.
   *
   * @example
   * const [{ variables }] = await probes.variables('handle_request', { executable: './server' });
   */
  variables: async (point: string, options: ProbeVariablesOptions = {}): Promise<ProbeScope[]> =>
    ask('listVariables', point, checkCall('probes.variables', options)),

  /**
   * Gives the definitions that `add` would send to the kernel. It needs neither root nor tracefs.
   *
   * @example
   * const [{ definitions }] = await probes.define('handle_request id', { executable: './server' });
   */
  async define(definitions: string | readonly string[], options: ProbeOptions = {}): Promise<ProbeEvent[]> {
    const { events } = await ask('planProbes', listOf(definitions), checkCall('probes.define', options));
    return withFreeNames(events).map((event) => describeEvent(event));
  },

  /**
   * Adds probes: all of them, or none if one fails. It needs root and tracefs.
   *
   * @example
   * await using added = await probes.add('handle_request id', { executable: './server' });
   * const { counts } = await stat({ command: ['./server'], events: added.events.map(({ event }) => event) });
   */
  async add(definitions: string | readonly string[], options: AddProbesOptions = {}): Promise<AddedProbes> {
    const planning: PlanOptions = { ...checkCall('probes.add', options), tryOut: !options.dryRun };
    return install(await ask('planProbes', listOf(definitions), planning), options);
  },

  /**
   * Lists the machine's probes that match a filter of `[GROUP:]EVENT` globs.
   *
   * @example
   * for (const { event, point } of await probes.list()) console.log(event, point);
   */
  list: async (
    filter?: string,
    options: Pick<ProbeOptions, 'vmlinux' | 'symfs' | 'signal'> = {},
  ): Promise<ProbeEvent[]> => ask('listProbes', filter, checkCall('probes.list', options)),

  /**
   * Removes the probes that match, and gives their names.
   *
   * @example
   * await probes.remove('probe_server:*');
   */
  remove: async (filter: string, options: Pick<AddProbesOptions, 'dryRun'> = {}): Promise<string[]> =>
    uninstall(checkText(filter, 'a filter'), checkCall('probes.remove', options).dryRun),
};
