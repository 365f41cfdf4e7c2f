// The parts of `stat` that a plain run does not load. They come by `require`, not `import()`, so that a `stat` of a
// running target is counting by the time that the call returns.
/* eslint-disable @typescript-eslint/no-require-imports -- see above */
export const load = {
  breakdown: () => require('./breakdown') as typeof import('./breakdown'),
  cgroups: () => require('./stat-cgroups') as typeof import('./stat-cgroups'),
  cgroupTimes: () => require('./cgroup-times') as typeof import('./cgroup-times'),
  intervals: () => require('./interval-clock') as typeof import('./interval-clock'),
  tables: () => require('./metrics/tables') as typeof import('./metrics/tables'),
  selection: () => require('./metrics/select') as typeof import('./metrics/select'),
  presets: () => require('./metrics/presets') as typeof import('./metrics/presets'),
  formulas: () => require('./metrics/formula') as typeof import('./metrics/formula'),
  writer: () => require('./stat-file/writer') as typeof import('./stat-file/writer'),
};
