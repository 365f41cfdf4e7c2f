// On the command line, `cycles` that this machine does not have is sampled as `cpu-clock`, as perf does it.
import type { EventSpec } from '../events/spec';
import { EventType } from '../system/attr';
import { Errno } from '../system/errno';

const ABSENT: readonly number[] = [Errno.ENOENT, Errno.ENXIO, Errno.ENODEV];

/**
 * cpu-clock with the same modifiers and terms. Undefined unless `spec` is cycles, and the error means that there is no
 * such event.
 */
export function clockInPlaceOf(spec: EventSpec, errno: number): EventSpec | undefined {
  if (spec.attr.type !== EventType.hardware || spec.attr.config !== 0n || !ABSENT.includes(errno)) return undefined;
  const modifiers = /[:/](\w+)$/.exec(spec.name)?.[1]?.replace(/[pP]/g, '');
  const name = spec.renamed ? spec.name : `cpu-clock${modifiers ? `:${modifiers}` : ''}`;
  const attr = { ...spec.attr, type: EventType.software, preciseIp: 0 };
  return { ...spec, key: name, name, attr, preciseMax: false, scale: 1e-6, unit: 'msec' };
}
