// SDT events: the tracepoints that a program's authors put in it, such as sdt_libstdcxx:throw.
import { readdirSync, readlinkSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { PerfError } from '../base/errors';
import { matchesGlob } from '../base/glob';
import { defaultBuildIdDirectory } from '../symbols/cache-layout';
import { ElfFile } from '../symbols/elf-file';
import type { Fetch } from './arguments';
import { type SdtNote, sdtNotes } from './sdt/notes';
import { operandFetch } from './sdt/operands';
import type { Site } from './site';
import type { MarkerPattern, Point } from './syntax/point';
import { ProbeTarget } from './target';
import type { ProbeMarker, ProbeOptions } from './types';

const fits = (pattern: MarkerPattern, { provider, name }: Pick<SdtNote, 'provider' | 'name'>): boolean =>
  matchesGlob(pattern.provider, provider) && matchesGlob(pattern.name, name);

function orNone<Item>(read: () => Item[]): Item[] {
  try {
    return read();
  } catch {
    return [];
  }
}

/** The original paths of the binaries in the build-id cache. Notes are read from the file at that path now. */
function cachedPaths(directory = defaultBuildIdDirectory()): string[] {
  const inside = (folder: string): string[] => orNone(() => readdirSync(folder).map((name) => join(folder, name)));
  const links = inside(join(directory, '.build-id')).flatMap(inside);
  const entries = links.flatMap((link) => orNone(() => [resolve(dirname(link), readlinkSync(link))]));
  return [...new Set(entries.map((entry) => `/${relative(directory, dirname(entry))}`))].sort();
}

function markersIn(elf: ElfFile | undefined): ProbeMarker[] {
  if (!elf) return [];
  const markers = sdtNotes(elf).map(({ provider, name }) => {
    const event = `sdt_${provider}:${name}`;
    return [event, { event, provider, name, executable: elf.file.path }] as const;
  });
  return [...new Map(markers).values()];
}

/** The SDT events of `executable`, or else of every binary in the build-id cache. */
export function listMarkers(options: ProbeOptions): ProbeMarker[] {
  const found =
    options.executable === undefined
      ? cachedPaths(options.buildIdDirectory).flatMap((path) => {
          const elf = ElfFile.find([path], () => true);
          const markers = markersIn(elf);
          elf?.file.close();
          return markers;
        })
      : ProbeTarget.with(options, ({ file }) => markersIn(file));
  return found.sort((a, b) => Number(a.event > b.event) - Number(a.event < b.event));
}

/** The binary that these points are in. Undefined for the kernel. */
export function executableFor(points: readonly Point[], options: ProbeOptions): string | undefined {
  const { executable } = options;
  const holdersOf = ({ marker, file, text }: Point): (string | undefined)[] => {
    if (!marker) return [executable];
    const named = [file ?? [], executable ?? []].flat();
    if (named.length > 0) return named;
    const paths = listMarkers(options).flatMap((one) => (fits(marker, one) ? one.executable : []));
    if (paths.length > 0) return paths;
    throw new PerfError('ERR_PROBE_NOT_FOUND', `no binary in the build-id cache has the SDT event ${text}`, {
      hint: 'Name its binary with -x.',
    });
  };
  const holders = [...new Set(points.flatMap(holdersOf))];
  if (holders.length < 2) return holders[0];
  const names = holders.map((path) => path ?? 'the kernel').join(', ');
  throw new PerfError('ERR_PROBE_POINT', `these probes are in several binaries: ${names}`, {
    hint: 'Choose one with -x.',
  });
}

export function markerSites(target: ProbeTarget, point: Point, pattern: MarkerPattern): Site[] {
  const all = target.file ? sdtNotes(target.file).filter(({ address }) => target.isCode(address)) : [];
  const notes = all.filter((note) => fits(pattern, note));
  if (notes.length === 0) {
    const known = markersIn(target.file).map(({ event }) => event);
    throw new PerfError('ERR_PROBE_NOT_FOUND', `${target.name} has no SDT event ${point.text}`, {
      hint:
        known.length > 0
          ? `It has ${known.slice(0, 8).join(', ')}${known.length > 8 ? ' and more' : ''}.`
          : 'It has none at all.',
    });
  }
  return notes.map((marker) => {
    const { address, name } = marker;
    return { address, view: 0, name, frame: undefined, outer: { name, entry: address }, marker };
  });
}

/** The arguments keep their numbers where one is left out. */
export function markerFetches(target: ProbeTarget, note: SdtNote, warn: (message: string) => void): Fetch[] {
  return note.operands.flatMap((operand, at) => {
    const text = operandFetch(operand, target.architecture);
    if (text) return { name: `arg${at + 1}`, text };
    warn(`${note.provider}:${note.name} does without arg${at + 1}, as the kernel cannot fetch ${operand}`);
    return [];
  });
}
