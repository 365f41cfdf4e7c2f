// From a probe point to the addresses that it stands for.
import { PerfError } from '../base/errors';
import { isGlob } from '../base/glob';
import { Tag } from '../symbols/dwarf/constants';
import { readableName } from '../uprobe/function-names';
import { boundaryFault } from '../uprobe/instructions';
import { entryViewOf, isFrame, scopesAt } from './dwarf/functions';
import { entriesOf } from './dwarf/statements';
import { lineSites } from './line-sites';
import { markerSites } from './markers';
import { findInstances, frameAt, type Instance } from './lookup';
import { type Site, siteIn } from './site';
import type { Point } from './syntax/point';
import type { ProbeTarget } from './target';
import type { ProbeOptions } from './types';

const DEFAULT_MAX_PROBES = 128;

const badPoint = (message: string, hint?: string): PerfError => new PerfError('ERR_PROBE_POINT', message, { hint });

function entrySite({ name, entry, frame, symbol }: Instance): Site {
  if (frame) return siteIn(frame, name, entry, entryViewOf(frame));
  return { address: entry, view: 0, name, frame, outer: { name, entry, symbol } };
}

function checkBoundary(target: ProbeTarget, { name, entry }: Instance, offset: number): void {
  // The kernel checks instruction boundaries itself for a kprobe.
  if (!target.file || (target.isKernel && !target.hasCode)) return;
  const fault = boundaryFault(target.file, target.fileOffset(entry), name, offset);
  if (fault) throw badPoint(fault.problem, fault.hint ?? 'Give a line.');
}

function offsetSite(target: ProbeTarget, instance: Instance, offset: number): Site {
  const { name, entry, frame, symbol } = instance;
  const address = entry + offset;
  const inside =
    frame?.contains(address) ?? (symbol?.size ? offset < symbol.size : !target.file || target.isCode(address));
  if (!inside) throw badPoint(`${name}+${offset} is outside the function`);
  checkBoundary(target, instance, offset);
  return { ...entrySite(instance), address, view: Infinity };
}

function addressSite(target: ProbeTarget, text: string): Site {
  const address = Number(BigInt.asIntN(64, BigInt(text)));
  const symbol = target.functionAt(address);
  if (!symbol || !target.file) throw badPoint(`no function of ${target.name} is at ${text}`);
  const instance = { name: readableName(symbol.name), entry: symbol.address, symbol, isPart: false };
  const site =
    address === symbol.address ? entrySite(instance) : offsetSite(target, instance, address - symbol.address);
  const outer = frameAt(target, address);
  return outer ? siteIn(scopesAt(outer, address).find(isFrame) ?? outer, site.name, address, site.view) : site;
}

/** The function's instances, without those that this point cannot probe. */
function usableInstances(target: ProbeTarget, point: Point, name: string, options: ProbeOptions): Instance[] {
  const all = findInstances(target, name, point.file);
  const direct = all.filter(({ symbol }) => symbol?.kind !== 'indirect');
  if (direct.length === 0 || (direct.length < all.length && !isGlob(name))) {
    throw badPoint(
      `'${name}' is an indirect function: its address is that of the code that picks an implementation`,
      'Probe the implementations, which a debug package names.',
    );
  }
  if (options.inlines !== false && !point.onReturn) return direct;
  const called = direct.filter(({ frame }) => frame?.tag !== Tag.inlined);
  if (called.every(({ isPart }) => isPart)) {
    throw badPoint(`'${name}' is always inlined, so it ${point.onReturn ? 'never returns' : 'has no other instance'}`);
  }
  const inlined = direct.filter(({ frame, isPart }) => frame?.tag === Tag.inlined && !isPart).length;
  if (inlined > 0 && options.inlines !== false) {
    options.onWarning?.(`${point.text} misses the calls that were inlined, in ${inlined} of its places`);
  }
  return called;
}

function allSites(target: ProbeTarget, point: Point, options: ProbeOptions): Site[] {
  const { function: name, line, pattern, offset } = point;
  if (name === undefined) return lineSites(target, point, undefined, options);
  if (/^0x[\da-f]{1,16}$/i.test(point.text)) return [addressSite(target, name)];
  const instances = usableInstances(target, point, name, options);
  if (line || pattern !== undefined) return lineSites(target, point, instances, options);
  const whole = instances.filter(({ isPart }) => !isPart);
  // If there are only parts, use them: a macro can make a whole function look like a split-off part.
  const starts = whole.length > 0 ? whole : instances;
  return starts.flatMap((instance) => {
    const { frame, name: own } = instance;
    if (offset) return offsetSite(target, instance, offset);
    return frame ? entriesOf(frame).map(({ address, view }) => siteIn(frame, own, address, view)) : entrySite(instance);
  });
}

export function findSites(target: ProbeTarget, point: Point, options: ProbeOptions): Site[] {
  const sites = point.marker ? markerSites(target, point, point.marker) : allSites(target, point, options);
  const most = options.maxProbes ?? DEFAULT_MAX_PROBES;
  if (sites.length <= most) return sites;
  throw new PerfError(
    'ERR_PROBE_LIMIT',
    `${point.text} stands for ${sites.length} places, which is more than ${most}`,
    {
      hint: 'Narrow it down, or raise --max-probes.',
    },
  );
}
