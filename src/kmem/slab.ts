import type { Features } from '../perfdata/features/types';
import { parseCpuList } from '../system/cpus';
import { slabSorter } from './sort';
import type { KmemCallsite, SlabEntry, SlabStat } from './types';

export interface SlabAllocation {
  pointer: bigint;
  callsite: KmemCallsite;
  requestedBytes: number;
  allocatedBytes: number;
  cpu: number;
  /** The NUMA node that was asked for, or -1. */
  node: number;
}

function emptyEntry(callsite: KmemCallsite, pointer: string | null): SlabEntry {
  return { callsite, pointer, allocatedBytes: 0, requestedBytes: 0, hits: 0, pingPongs: 0 };
}

/** Adds up the slab allocator's events, which come in time order. */
export class SlabTally {
  private readonly totals = { requestedBytes: 0, allocatedBytes: 0, freedBytes: 0, allocations: 0 };
  private crossNodeAllocations: number | null = 0;
  private readonly callers = new Map<KmemCallsite, SlabEntry>();
  private readonly objects = new Map<bigint, SlabEntry>();
  private readonly live = new Map<bigint, SlabAllocation>();
  private readonly nodeOfCpu: Map<number, number>;

  constructor({ numaNodes = [] }: Features) {
    const cpusOf = (list: string): number[] => (list.trim() === '' ? [] : parseCpuList(list));
    this.nodeOfCpu = new Map(numaNodes.flatMap(({ node, cpus }) => cpusOf(cpus).map((cpu) => [cpu, node] as const)));
  }

  allocate(allocation: SlabAllocation): void {
    const { pointer, callsite, requestedBytes, allocatedBytes, cpu, node } = allocation;
    const caller = this.callers.get(callsite) ?? emptyEntry(callsite, null);
    const object = this.objects.get(pointer) ?? emptyEntry(callsite, `0x${pointer.toString(16)}`);
    if (caller.hits++ === 0) this.callers.set(callsite, caller);
    if (object.hits++ === 0) this.objects.set(pointer, object);
    object.callsite = callsite;
    for (const sum of [caller, object, this.totals]) {
      sum.requestedBytes += requestedBytes;
      sum.allocatedBytes += allocatedBytes;
    }
    this.totals.allocations++;
    if (pointer !== 0n) this.live.set(pointer, allocation);
    if (node < 0 || this.crossNodeAllocations === null) return;
    const own = this.nodeOfCpu.get(cpu);
    this.crossNodeAllocations = own === undefined ? null : this.crossNodeAllocations + Number(own !== node);
  }

  /**
   * Bulk allocations have no tracepoint, so an address can be freed twice in a row. Only the first free belongs to the
   * allocation that we saw.
   */
  free(pointer: bigint, cpu: number): void {
    const allocation = this.live.get(pointer);
    if (!allocation) return;
    this.live.delete(pointer);
    this.totals.freedBytes += allocation.allocatedBytes;
    if (cpu === allocation.cpu) return;
    for (const entry of [this.callers.get(allocation.callsite), this.objects.get(pointer)])
      if (entry) entry.pingPongs++;
  }

  result(): SlabStat {
    const { totals, crossNodeAllocations, callers, objects } = this;
    const sort = slabSorter();
    return {
      ...totals,
      crossNodeAllocations,
      callers: sort([...callers.values()]),
      objects: sort([...objects.values()]),
    };
  }
}
