export { PerfError } from './base/errors';
export type { Count, Counts } from './count/count';
export { type Counters, type CountersOptions, openCounters, type Reading } from './count/counters';
export { measure, type Measurement } from './count/measure';
export { stat, type StatResult } from './count/stat';
export { type Interval, type IntervalOptions, statIntervals } from './count/stat-intervals';
export type { StatOptions } from './count/stat-options';
