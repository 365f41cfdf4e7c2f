// Builds and validates every line that `probe` writes to uprobe_events and kprobe_events.
import { PerfError } from '../base/errors';
import { LONGEST_EVENT_NAME, MOST_ARGUMENTS } from './syntax/text';
import type { ProbeEvent } from './types';

export interface EventName {
  group: string;
  name: string;
}

export interface PlannedEvent extends EventName {
  point: string;
  onReturn: boolean;
  /** Undefined for the kernel. */
  executable: string | undefined;
  arguments: string[];
  /** `at` is an offset in the file, or a symbol of the kernel with an offset. */
  places: { at: string; arguments: string[] }[];
}

/** MAX_ARGSTR_LEN, and WRITE_BUFSIZE without the newline and the NUL. */
const LONGEST_FETCH = 63;
const LONGEST_LINE = 4094;

/** The kernel has no quoting: it splits a line at white space, including the byte 0xa0, and ends it at `#`. */
export const isPlainPath = (path: string): boolean => /^\/[!"$-~]*$/.test(path);

export const eventText = ({ group, name }: EventName): string => `${group}:${name}`;

function checked(word: string, form: RegExp): string {
  if (form.test(word)) return word;
  throw new PerfError('ERR_PROBE_SYNTAX', `'${word}' cannot be part of a probe's definition`);
}

const nameOf = ({ group, name }: EventName): string => checked(`${group}/${name}`, /^[\w-]{1,63}\/\w{1,63}$/);

function checkedArgument(word: string): string {
  if (word.length - word.indexOf('=') - 1 <= LONGEST_FETCH) return checked(word, /^(?:\w+=)?[\w$%@+\-().:/\\[\]]+$/);
  throw new PerfError(
    'ERR_PROBE_LIMIT',
    `the kernel takes ${LONGEST_FETCH} characters for an argument, and '${word}' has more`,
    {
      hint: 'Follow fewer pointers.',
    },
  );
}

/** `path` is the path by which the kernel should open the executable. */
export function definitionLines(event: PlannedEvent, path = event.executable): string[] {
  if (path !== undefined && !isPlainPath(path)) {
    throw new PerfError('ERR_PROBE_SYNTAX', `a definition cannot hold the path '${path}'`, {
      hint: 'It has white space, # or a character outside ASCII. --add works all the same.',
    });
  }
  return event.places.map(({ at, arguments: words }) => {
    const place =
      path === undefined
        ? checked(at, /^[A-Za-z_][\w.]*\+\d+$/)
        : `${path}:${checked(at, /^0x[\da-f]+(\(0x[\da-f]+\))?$/)}`;
    const line = [`${event.onReturn ? 'r' : 'p'}:${nameOf(event)}`, place, ...words.map(checkedArgument)].join(' ');
    if (words.length <= MOST_ARGUMENTS && line.length <= LONGEST_LINE) return line;
    const limits = `${MOST_ARGUMENTS} arguments and ${LONGEST_LINE} characters`;
    throw new PerfError('ERR_PROBE_LIMIT', `the definition of ${eventText(event)} is over the kernel's ${limits}`);
  });
}

export const removalLine = (event: EventName): string => `-:${nameOf(event)}`;

/** `stem`, `stem_1`, `stem_2` and so on, cut to fit. */
export function freeName(stem: string, longest: number, isTaken: (name: string) => boolean): string {
  for (let number = 0; ; number++) {
    const suffix = number === 0 ? '' : `_${number}`;
    const name = stem.slice(0, longest - suffix.length) + suffix;
    if (!isTaken(name)) return name;
  }
}

/** Renames events as needed, so that each name differs from the earlier ones and from those that `exists` reports. */
export function withFreeNames(
  events: readonly PlannedEvent[],
  exists: (event: EventName) => boolean = () => false,
): PlannedEvent[] {
  const used = new Set<string>();
  return events.map((event) => {
    const { group } = event;
    const isTaken = (name: string): boolean => used.has(eventText({ group, name })) || exists({ group, name });
    const renamed = { ...event, name: freeName(event.name, LONGEST_EVENT_NAME, isTaken) };
    used.add(eventText(renamed));
    return renamed;
  });
}

export function describeEvent(event: PlannedEvent, path = event.executable): ProbeEvent {
  const { point, executable } = event;
  const definitions = definitionLines(event, path);
  return { event: eventText(event), point, ...(executable && { executable }), arguments: event.arguments, definitions };
}
