// The emulated half of test:pmu, which `npm test` runs beside jest.
export { testEmulated as main } from './test-pmu';
