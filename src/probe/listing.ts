// Describes the events that the kernel has, in terms of the source where it can.
import { basename } from 'node:path';
import { checkFolder } from '../base/checks';
import { PerfError } from '../base/errors';
import { groupBy } from '../base/group-by';
import { At } from '../symbols/dwarf/constants';
import { readableName } from '../uprobe/function-names';
import { eventText } from './definition';
import { entryOf, outerFrame, qualifiedName } from './dwarf/functions';
import { rowsOfFunction } from './dwarf/line-table';
import { frameOfRow } from './dwarf/statements';
import type { RegisteredEvent } from './event-file';
import { registeredEvents } from './install';
import { frameAt } from './lookup';
import { offsetName } from './site';
import { ProbeTarget } from './target';
import type { ProbeEvent, ProbeOptions } from './types';

function pointAt(target: ProbeTarget, address: number, suffix: string): string | undefined {
  const outer = frameAt(target, address);
  if (!outer) {
    const symbol = target.functionAt(address);
    if (!symbol) return undefined;
    return (
      (address === symbol.address
        ? readableName(symbol.name)
        : offsetName(readableName(symbol.name), address - symbol.address)) + suffix
    );
  }
  const offset = address - (entryOf(outer) ?? 0);
  const row =
    offset === 0 ? undefined : rowsOfFunction(outer).findLast((one) => one.address === address && one.startsStatement);
  const frame = row ? frameOfRow(outer, row) : outer;
  const line = row && row.file === frame.file(At.declFile) ? row.line - (frame.number(At.declLine) ?? 0) : -1;
  const named = line < 0 ? outerFrame(frame) : frame;
  const name = qualifiedName(named);
  const point = line > 0 ? `${name}:${line}` : line === 0 || offset === 0 ? name : offsetName(name, offset);
  return `${point}${suffix}@${basename(named.file(At.declFile) ?? '?')}`;
}

const uprobePlace = (place: string) => {
  const [, path = '', offset = '0'] = /^(.*):(0x[\da-f]+)/.exec(place) ?? [];
  return { path, offset: Number(offset) };
};

function addressOf(target: ProbeTarget, place: string): number | undefined {
  if (!target.isKernel) return target.addressAt(uprobePlace(place).offset);
  const [, name = '', offset = 0] = /^([\w.]+)(?:\+(\d+))?$/.exec(place) ?? [];
  const symbol = target.file && target.symbols(name).find((one) => one.name === name);
  return symbol && symbol.address + Number(offset);
}

function describe(event: RegisteredEvent, executable: string | undefined, target?: ProbeTarget): ProbeEvent {
  const suffix = event.onReturn ? '%return' : '';
  const points = event.places.map((place) => {
    const { path, offset } = uprobePlace(place);
    if (executable !== undefined && path !== executable) return place + suffix;
    const address = target && addressOf(target, place);
    const point = target && address !== undefined ? pointAt(target, address, suffix) : undefined;
    return point ?? (executable === undefined ? place : `0x${offset.toString(16)}`) + suffix;
  });
  const point = [...new Set(points)].join(', ');
  return {
    event: eventText(event),
    point,
    ...(executable && { executable }),
    arguments: event.arguments,
    definitions: event.lines,
  };
}

export function listProbes(filter: string | undefined, { vmlinux, symfs }: ProbeOptions): ProbeEvent[] {
  checkFolder('symfs', symfs);
  const pathOf = ({ kind, places }: RegisteredEvent) =>
    kind === 'uprobe' ? uprobePlace(places[0] ?? '').path : undefined;
  return [...groupBy(registeredEvents(filter), pathOf)].flatMap(([executable, events]) => {
    const describeAll = (target?: ProbeTarget): ProbeEvent[] =>
      events.map((event) => describe(event, executable, target));
    // A relative or /proc/self path was valid only in the process that defined the probe.
    if (executable !== undefined && /^(?!\/)|^\/proc\/self\//.test(executable)) return describeAll();
    try {
      return ProbeTarget.with(executable === undefined ? { vmlinux, symfs } : { executable, symfs }, describeAll);
    } catch (error) {
      // The probe's file may have been deleted since.
      if (error instanceof PerfError) return describeAll();
      throw error;
    }
  });
}
