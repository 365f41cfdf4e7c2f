import type { Settings } from '../config/settings';
import { openTracefs } from '../system/tracefs';
import type { KmemAllocators } from './types';

/** The two that end in _node exist only before Linux 6.1. */
export const SLAB_ALLOCATIONS = ['kmalloc', 'kmem_cache_alloc', 'kmalloc_node', 'kmem_cache_alloc_node'];
export const SLAB_FREES = ['kfree', 'kmem_cache_free'];
export const PAGE_ALLOCATION = 'mm_page_alloc';
export const PAGE_FREE = 'mm_page_free';

export function chooseAllocators(
  { slab = false, page = false }: KmemAllocators,
  settings: Settings<'kmem.default'>,
): Required<KmemAllocators> {
  if (slab || page) return { slab, page };
  const isPage = settings.get('kmem.default') === 'page';
  return { slab: !isPage, page: isPage };
}

/** The tracepoints to record on this kernel, between commas. */
export function kmemEvents({ slab, page }: KmemAllocators): string {
  const present = openTracefs().events('kmem');
  const slabEvents = [...SLAB_ALLOCATIONS, ...SLAB_FREES].filter(
    (name) => !name.endsWith('_node') || present.includes(name),
  );
  const names = [...(slab ? slabEvents : []), ...(page ? [PAGE_ALLOCATION, PAGE_FREE] : [])];
  return names.map((name) => `kmem:${name}`).join(',');
}
