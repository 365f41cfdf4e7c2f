// The thread in which `probes` reads binaries.
import { serveTasks } from '../system/worker-task';
import { listProbes } from './listing';
import { listMarkers } from './markers';
import { planProbes } from './plan';
import { listFunctions, listLines, listVariables } from './queries';
import type { ProbeFunctionsOptions, ProbeOptions } from './types';

const tasks = {
  listFunctions: (_: undefined, options: ProbeFunctionsOptions) => listFunctions(options),
  listMarkers: (_: undefined, options: ProbeOptions) => listMarkers(options),
  listLines,
  listVariables,
  planProbes,
  listProbes,
};
export type Tasks = typeof tasks;

serveTasks(tasks);
