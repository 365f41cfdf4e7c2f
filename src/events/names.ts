// Names as perf prints them.
import { EventType, type EventAttr } from '../system/attr';
import { isModifiers } from './modifiers';
import type { EventSpec } from './spec';
import { CACHE_OPERATIONS, cacheHasOperation, CACHES, HARDWARE_NAMES, SOFTWARE_NAMES } from './symbols';

type Named = Pick<EventSpec, 'name'> & Partial<Pick<EventSpec, 'key' | 'pmu' | 'renamed'>>;

/** The name once an event has fallen back to user-only counts: `cycles:u`, `msr/tsc/u`, `cpu_core/cycles:u/`. */
export function userOnlyName({ name, key, pmu }: Named): string {
  if (key && pmu && name === `${pmu}/${key}/`) return `${pmu}/${userOnlyName({ name: key })}/`;
  const mark = Math.max(name.lastIndexOf(':'), name.lastIndexOf('/'));
  return mark >= 0 && isModifiers(name.slice(mark + 1)) ? `${name}u` : `${name}:u`;
}

/** The name that distinguishes instances of an uncore PMU, as in `stat --no-merge`. */
export function unmergedName({ name, pmu, renamed }: Named): string {
  if (!pmu || renamed || name.startsWith(`${pmu}/`)) return name;
  return name.includes('/') ? pmu + name.slice(name.indexOf('/')) : `${name} [${pmu}]`;
}

/** The usual spelling of a cache event's `config`, if it stands for one. */
function cacheName(config: number): string | undefined {
  const [cache, operation, result] = [config & 0xff, (config >> 8) & 0xff, config >>> 16];
  const unit = CACHES[cache]?.[0];
  const [singular, plural] = CACHE_OPERATIONS[operation] ?? [];
  if (!unit || !singular || !plural || result > 1 || !cacheHasOperation(cache, operation)) return undefined;
  return result === 0 ? `${unit}-${plural}` : `${unit}-${singular}-misses`;
}

/** Every cache event's usual name. */
export function cacheNames(): string[] {
  return CACHES.flatMap((_, cache) =>
    CACHE_OPERATIONS.flatMap((__, operation) =>
      [0, 1].flatMap((result) => cacheName(cache | (operation << 8) | (result << 16)) ?? []),
    ),
  );
}

function breakpointName({ config1 = 0n, bpType = 0 }: EventAttr): string {
  return `mem:0x${config1.toString(16)}:${['r', 'w', 'x'].filter((_, bit) => bpType & (1 << bit)).join('')}`;
}

function baseName(attr: EventAttr): string {
  // On a hybrid machine the high half names the PMU.
  const low = Number(attr.config & 0xffffffffn);
  switch (attr.type) {
    case EventType.hardware:
      return HARDWARE_NAMES[low]?.[0] ?? 'unknown-hardware';
    case EventType.software:
      return SOFTWARE_NAMES[Number(attr.config)]?.[0] ?? 'unknown-software';
    case EventType.cache:
      return cacheName(low) ?? 'invalid-cache';
    case EventType.raw:
      return `raw 0x${attr.config.toString(16)}`;
    default:
      return breakpointName(attr);
  }
}

function modifiersOf(attr: EventAttr): string {
  const { excludeKernel, excludeUser, excludeHv, excludeHost = false, excludeGuest = false, preciseIp = 0 } = attr;
  let letters = '';
  const restricted = [excludeKernel, excludeUser, excludeHv].includes(true);
  if (restricted) letters = (excludeKernel ? '' : 'k') + (excludeUser ? '' : 'u') + (excludeHv ? '' : 'h');
  letters += 'p'.repeat(preciseIp);
  // As in perf, H and G are printed only where the other modifiers do not imply them.
  if (excludeHost || excludeGuest === (restricted || preciseIp > 0)) {
    letters += (excludeHost ? '' : 'H') + (excludeGuest ? '' : 'G');
  }
  return letters && `:${letters}`;
}

/** A name for an event of a recording that carries none. */
export function nameOfAttr(attr: EventAttr): string {
  if (attr.type === EventType.tracepoint) return 'unknown tracepoint';
  if (attr.type > EventType.breakpoint) return `unknown attr type: ${attr.type}`;
  return baseName(attr) + modifiersOf(attr);
}
