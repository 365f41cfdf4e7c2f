import { callchainPositions } from '../perfdata/callchain';
import type { SampleView } from '../perfdata/sample-view';
import { hexOfAddress, joinAddress } from '../symbols/address';
import type { RecordedMachine } from '../symbols/recorded-machine';
import type { KmemCallsite } from './types';

/** The page allocator's own entry points, and the wrappers for folios around them. */
const PAGE_ALLOCATOR = /^_*(alloc_(frozen_)?page|get_(free|zeroed)_page|folio_alloc|vma_alloc_folio)/;

/** Names places in the kernel, with one object for each. */
export class Callsites {
  private readonly known = new Map<number, KmemCallsite>();

  constructor(private readonly machine: RecordedMachine) {}

  at(address: number): KmemCallsite {
    let callsite = this.known.get(address);
    if (callsite) return callsite;
    const symbol = (this.machine.kernelSpace.find(address)?.binary ?? this.machine.kernel).symbolAt?.(address);
    const offset = symbol ? address - symbol.start : null;
    callsite = { address: `0x${hexOfAddress(address)}`, name: symbol?.name ?? null, offset };
    this.known.set(address, callsite);
    return callsite;
  }

  /** A page's event has no callsite, so use the first caller outside the allocator. */
  ofPage(view: SampleView): KmemCallsite {
    for (const at of callchainPositions(view)) {
      const callsite = this.at(joinAddress(view.hi(at), view.lo(at)));
      if (!PAGE_ALLOCATOR.test(callsite.name ?? '')) return callsite;
    }
    return this.at(joinAddress(view.ipHi, view.ipLo));
  }
}
