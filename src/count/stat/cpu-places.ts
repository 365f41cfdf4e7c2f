// On which CPUs an event is opened.
import type { Place } from '../../events/open';
import type { EventSpec } from '../../events/spec';
import { parseCpuList } from '../../system/cpus';
import { CPU_UNITS, cpuPlace, siblingsOf } from '../../system/topology';

/** Caches the results of `work`, so that sysfs is read once however many events and PMUs there are. */
function remembering<Key, Value>(work: (key: Key) => Value): (key: Key) => Value {
  const known = new Map<Key, Value>();
  return (key) => {
    if (!known.has(key)) known.set(key, work(key));
    return known.get(key) as Value;
  };
}

/**
 * The CPUs of an uncore PMU's `mask` whose units contain a chosen CPU. The mask has one CPU per unit, and opening on
 * another CPU would count that unit twice. sysfs does not say what a unit is, so we take the largest, from socket down
 * to core, that contains no two CPUs of the mask.
 */
function readersOf(mask: readonly number[], chosen: ReadonlySet<number>): readonly number[] {
  if (mask.every((cpu) => chosen.has(cpu))) return mask;
  for (const unit of CPU_UNITS) {
    const lists = mask.map((cpu) => siblingsOf(cpu, unit));
    if (lists.includes(undefined) || new Set(lists).size < mask.length) continue;
    return mask.filter((_, index) => parseCpuList(lists[index] ?? '').some((cpu) => chosen.has(cpu)));
  }
  return mask.filter((cpu) => chosen.has(cpu));
}

/**
 * Returns a function that gives an event's places among `cpus`, or why it has none. Without `cpus`, it uses every CPU
 * that the event's PMU lists.
 */
export function cpuPlacer(cpus?: readonly number[]): (spec: EventSpec) => Place[] | string {
  const chosen = cpus && new Set(cpus);
  const readers = remembering((mask: string) => (chosen && mask ? readersOf(parseCpuList(mask), chosen) : undefined));
  const dieOf = remembering((cpu: number) => {
    const { socket, die } = cpuPlace(cpu);
    return `${socket}-${die}`;
  });
  return ({ uncore, perPackage, pmu, cpus: own = cpus ?? [] }) => {
    let found = uncore ? (readers(own.join()) ?? own) : own.filter((cpu) => chosen?.has(cpu) ?? true);
    if (perPackage) {
      const dies = found.map(dieOf);
      found = found.filter((cpu, index) => dies.indexOf(dieOf(cpu)) === index);
    }
    return found.length > 0 ? found.map((cpu) => ({ pid: -1, cpu })) : `none of the chosen CPUs has ${String(pmu)}.`;
  };
}
