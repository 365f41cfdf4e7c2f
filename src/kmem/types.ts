import type { ConfigOption } from '../config/settings';
import type { RecordOptions } from '../record/options';
import type { ResolveOptions } from '../samples/resolver';

/** With neither, it is the one that `kmem.default` names, or the slab allocator. */
export interface KmemAllocators {
  /** Cover the slab allocator, which hands out small objects. Default: only if `page` is not given. */
  slab?: boolean;
  /** Cover the allocator of whole pages. Default: false. */
  page?: boolean;
}

export interface KmemRecordOptions extends KmemAllocators, RecordOptions {}

export interface KmemStatOptions
  extends KmemAllocators, ConfigOption, Pick<ResolveOptions, 'kallsyms' | 'vmlinux' | 'signal'> {
  /** Count only the pages that are still allocated at the end. Default: false. */
  live?: boolean;
  /** Count only this range of time: "START,STOP" in seconds. Default: all. */
  time?: string;
}

/** The place in the kernel that asked for the memory. */
export interface KmemCallsite {
  /** In hex. */
  address: string;
  /** The function, and how far into it. Null where there is no name. */
  name: string | null;
  offset: number | null;
}

export interface SlabEntry {
  /** For one object, the latest that allocated it. */
  callsite: KmemCallsite;
  /** The object's address in hex; null in the totals of a callsite. */
  pointer: string | null;
  allocatedBytes: number;
  requestedBytes: number;
  hits: number;
  /** How often an object was freed on another CPU than the one that allocated it. */
  pingPongs: number;
}

export interface SlabStat {
  requestedBytes: number;
  allocatedBytes: number;
  /** Of what was allocated during the recording. */
  freedBytes: number;
  allocations: number;
  /** Those that asked for another NUMA node than their CPU's. Null if the recording does not tell the CPU's node. */
  crossNodeAllocations: number | null;
  /** Both have the most wasteful first. */
  callers: SlabEntry[];
  objects: SlabEntry[];
}

export type MigrateType = 'unmovable' | 'reclaimable' | 'movable' | 'reserved' | 'cma-or-isolated' | 'unknown';

export interface PageEntry {
  callsite: KmemCallsite;
  /** The page frame number in hex, or before Linux 4.1 the page's address; null in the totals of a callsite. */
  page: string | null;
  bytes: number;
  hits: number;
  /** Each allocation is of 2 ** order pages. */
  order: number;
  migrateType: MigrateType;
  gfpFlags: number;
}

export interface PageTotal {
  count: number;
  bytes: number;
}

export interface PageStat {
  allocations: PageTotal;
  failures: PageTotal;
  frees: PageTotal;
  /** The frees of pages that were allocated before the recording. */
  unmatchedFrees: PageTotal;
  /** The kernel's names for each value of `gfpFlags`. */
  gfpFlags: { value: number; names: string }[];
  /** Both have the largest first. */
  callers: PageEntry[];
  pages: PageEntry[];
}

/** An allocator that was not asked for is null. */
export interface KmemStat {
  slab: SlabStat | null;
  page: PageStat | null;
  warnings: string[];
}
