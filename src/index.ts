export { PerfError } from './base/errors';
