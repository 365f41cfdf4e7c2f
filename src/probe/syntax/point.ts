import { type Argument, parseArgument } from './argument';
import { checkName, checkText, LONGEST_EVENT_NAME, mask, MOST_ARGUMENTS, syntaxError, unmask } from './text';

/** Globs for an SDT event's provider and name. */
export interface MarkerPattern {
  provider: string;
  name: string;
}

/** A probe point. It has a function, a source file or both. With a `marker`, `file` is a binary instead. */
export interface Point {
  /** As typed, without the event's name. */
  text: string;
  /** A name, a glob, or an address in hex. */
  function?: string;
  marker?: MarkerPattern;
  file?: string;
  /** Relative to the function's first line, if there is a function. */
  line?: number;
  /** A glob for the text of lines. */
  pattern?: string;
  offset?: number;
  onReturn: boolean;
}

export interface ProbeRequest {
  group?: string;
  event?: string;
  point: Point;
  arguments: Argument[];
}

export interface LineRequest {
  function?: string;
  file?: string;
  first?: number;
  last?: number;
}

const POINT_FORMS = 'A probe point is FUNC[@FILE][+OFFSET|:LINE|%return|;PATTERN], FILE:LINE or FILE;PATTERN.';
const NAMING = /^(?:([^=;@+%:]*):)?([^=;@+%]*)=/;
const POINT =
  /^(?<name>[^;:+@%]+)(?:@(?<file>[^;:+@%]+))?(?:;(?<pattern>.+)|(?::(?<line>\d{1,9})|\+(?<offset>0x[\da-fA-F]{1,8}|\d{1,9})|%(?<exit>return))(?:@(?<lateFile>[^;:+@%]+))?)?$/;
const MARKER = /^%?(?:(?:sdt_)?([\w*?]+):)?([\w*?]+)(?:@(.+))?$/;
const LINES = /^([^:@]+)(?:@([^:@]+))?(?::(\d{1,9})(?:([+-])(\d{1,9}))?)?$/;

const optionalNumber = (text: string | undefined): number | undefined => (text === undefined ? text : Number(text));
const looksLikeFile = (name: string): boolean => /[./]/.test(name);

function parsePoint(masked: string): Point {
  const text = unmask(masked);
  if (/^(?:%|sdt_[\w*?]+:[A-Za-z_*?])/.test(masked)) {
    const [, provider = '*', name, file] = MARKER.exec(text) ?? [];
    if (name === undefined)
      throw syntaxError(text, 'it is no SDT event', 'Write %[PROVIDER:]NAME or sdt_PROVIDER:NAME.');
    return { text, marker: { provider, name }, file, onReturn: false };
  }
  const parts: Partial<Record<string, string>> = POINT.exec(masked)?.groups ?? {};
  const { name, file = parts.lateFile, line, offset, pattern, exit } = parts;
  if (name === undefined || (parts.file && parts.lateFile))
    throw syntaxError(text, 'it is no probe point', POINT_FORMS);
  const isFile = file === undefined && looksLikeFile(name) && (line ?? pattern) !== undefined;
  return {
    text,
    function: isFile ? undefined : unmask(name),
    file: unmask(isFile ? name : file),
    line: optionalNumber(line),
    pattern: unmask(pattern),
    offset: optionalNumber(offset),
    onReturn: exit !== undefined,
  };
}

/** `[[GROUP:]EVENT=]POINT [ARGUMENT...]` */
export function parseProbe(given: string): ProbeRequest {
  const text = checkText(given, 'a probe');
  const head = /^(?:\\.|\S)+/.exec(text)?.[0] ?? '';
  const words = text.slice(head.length).split(/\s+/).filter(Boolean);
  if (words.length > MOST_ARGUMENTS) throw syntaxError(head, `a probe has at most ${MOST_ARGUMENTS} arguments`);
  const masked = mask(head);
  const [naming = '', group, event] = NAMING.exec(masked) ?? [];
  const named = (name: string | undefined, what: string) =>
    name === undefined ? name : checkName(text, unmask(name), what, LONGEST_EVENT_NAME);
  return {
    group: named(group, 'a group'),
    event: named(event, 'an event'),
    point: parsePoint(masked.slice(naming.length)),
    arguments: words.map(parseArgument),
  };
}

/** `FUNC[@FILE][:FIRST[+COUNT|-LAST]]` or `FILE[:FIRST[+COUNT|-LAST]]` */
export function parseLines(given: string): LineRequest {
  const text = checkText(given, 'a range of lines');
  const [, name, file, from, sign, to] = LINES.exec(mask(text)) ?? [];
  if (name === undefined) {
    throw syntaxError(text, 'it is no range of lines', 'Write FUNC[@FILE] or FILE, then maybe :FIRST[+COUNT|-LAST].');
  }
  const first = optionalNumber(from);
  const last = sign === '+' ? Number(from) + Number(to) - 1 : optionalNumber(to);
  if ((last ?? Infinity) < (first ?? 0)) throw syntaxError(text, 'the range holds no line');
  const isFile = file === undefined && looksLikeFile(name);
  return { function: isFile ? undefined : unmask(name), file: unmask(isFile ? name : file), first, last };
}
