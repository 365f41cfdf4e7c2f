import type { VendorTableStore } from './store';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- importing the package need not load it
const load = (): VendorTableStore => (require('./store') as typeof import('./store')).store;

/** Manages the tables from which vendors' events and metrics come. */
export const vendorTables: VendorTableStore = {
  list: () => load().list(),
  add: (path, options) => load().add(path, options),
  remove: () => load().remove(),
};
