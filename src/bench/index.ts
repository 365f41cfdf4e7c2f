export { type Adapter, createAdapter } from './adapter';
export { bench, type BenchOptions } from './bench';
export { compare, type ComparedCommand, type CompareOptions } from './compare';
export type { Coverage } from './coverage';
export { formatReview } from './format';
export type { Change, Verdict } from './gate';
export type { BenchResult, Metric } from './result';
export { review, type Review, type ReviewOptions } from './review';
export type { Estimate } from './statistics';
