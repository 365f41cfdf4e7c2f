import type { Features } from '../perfdata/features/types';
import { MIGRATE_TYPES, pageSorter } from './sort';
import type { KmemCallsite, MigrateType, PageEntry, PageStat, PageTotal } from './types';

export interface PageAllocation {
  /** Undefined if the allocation failed. */
  page: bigint | undefined;
  callsite: KmemCallsite;
  order: number;
  /** The kernel's number for it. */
  migrateType: number;
  gfpFlags: number;
}

/** Linux 4.4 swapped the numbers of movable and reclaimable pages. perf still has the old ones. */
function migrateTypesOf(release = ''): readonly MigrateType[] {
  const [major = Infinity, minor = 0] = /^(\d+)\.(\d+)/.exec(release)?.slice(1).map(Number) ?? [];
  const isOld = major < 4 || (major === 4 && minor < 4);
  return isOld
    ? MIGRATE_TYPES
    : ['unmovable', 'movable', 'reclaimable', 'reserved', 'cma-or-isolated', 'cma-or-isolated'];
}

const nothing = (): PageTotal => ({ count: 0, bytes: 0 });

/** Adds up the page allocator's events, which come in time order. */
export class PageTally {
  readonly gfpNames = new Map<number, string>();
  private readonly totals = {
    allocations: nothing(),
    failures: nothing(),
    frees: nothing(),
    unmatchedFrees: nothing(),
  };
  private readonly callers = new Map<string, PageEntry>();
  private readonly pages = new Map<string, PageEntry>();
  private readonly live = new Map<bigint, PageAllocation>();
  private readonly migrateTypes: readonly MigrateType[];
  private readonly pageSize: number;

  constructor(
    { osRelease, tracingData }: Features,
    private readonly onlyLive: boolean,
  ) {
    this.migrateTypes = migrateTypesOf(osRelease);
    this.pageSize = tracingData?.pageSize ?? 0;
  }

  allocate(allocation: PageAllocation): void {
    const { page, order } = allocation;
    this.count(this.totals.allocations, order);
    if (page === undefined) {
      this.count(this.totals.failures, order);
      return;
    }
    this.live.set(page, allocation);
    if (!this.onlyLive) this.enter(page, allocation);
  }

  free(page: bigint, order: number): void {
    this.count(this.totals.frees, order);
    if (!this.live.delete(page)) this.count(this.totals.unmatchedFrees, order);
  }

  /** Call it once. */
  result(): PageStat {
    if (this.onlyLive) for (const [page, allocation] of this.live) this.enter(page, allocation);
    const sort = pageSorter();
    const gfpFlags = Array.from(this.gfpNames, ([value, names]) => ({ value, names })).sort(
      (a, b) => a.value - b.value,
    );
    return {
      ...this.totals,
      gfpFlags,
      callers: sort([...this.callers.values()]),
      pages: sort([...this.pages.values()]),
    };
  }

  private count(total: PageTotal, order: number): void {
    total.count++;
    total.bytes += this.pageSize * 2 ** order;
  }

  private enter(page: bigint, { callsite, order, migrateType: type, gfpFlags }: PageAllocation): void {
    const migrateType = this.migrateTypes[type] ?? 'unknown';
    const add = (entries: Map<string, PageEntry>, page: string | null): void => {
      const key = `${page ?? callsite.address} ${order} ${type} ${gfpFlags}`;
      const entry = entries.get(key) ?? { callsite, page, bytes: 0, hits: 0, order, migrateType, gfpFlags };
      if (entry.hits++ === 0) entries.set(key, entry);
      entry.bytes += this.pageSize * 2 ** order;
      entry.callsite = callsite;
    };
    add(this.callers, null);
    add(this.pages, `0x${page.toString(16)}`);
  }
}
