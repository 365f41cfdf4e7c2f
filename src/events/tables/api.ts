import type { VendorTableStore } from './store';

// eslint-disable-next-line @typescript-eslint/no-require-imports -- importing the package need not load it
const load = (): VendorTableStore => (require('./store') as typeof import('./store')).store;

/**
 * The tables from which vendors' events and metrics come.
 *
 * @example
 * if (!vendorTables.list().cpus[0]?.table) await vendorTables.add('/usr/src/linux');
 */
export const vendorTables: VendorTableStore = {
  list: () => load().list(),
  add: (path, options) => load().add(path, options),
  remove: () => load().remove(),
};
