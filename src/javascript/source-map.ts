// A source map, as ECMA-426 defines it. Its two large parts, the mappings and the text of the sources, never go
// through JSON.parse or into the JavaScript heap, and the file is never in memory whole.
import { type ByteSource, bytesSource } from '../system/regular-file';
import { ByteWindow } from './byte-window';
import { DeflatedBytes } from './deflated-bytes';
import { Mappings } from './mappings';
import { pathOfScript } from './symbol';

export interface MappedPosition {
  file: string;
  /** Both count from 1. */
  line: number;
  column: number;
  /** What the identifier that starts exactly here is called in the source, if the map says. */
  name: string | undefined;
}

/** Where a JSON string lies in the bytes of the map, quotes included. */
type ByteRange = [from: number, to: number];

/** A plain map, or one part of an index map. */
interface Section {
  /** Where it starts in the generated script, counted from 0. */
  line: number;
  column: number;
  mappings: Mappings;
  sources: (string | undefined)[];
  names: unknown[];
  contents: unknown[];
}

const [QUOTE, BACKSLASH, COLON, OPEN_LIST, CLOSE_LIST, OPEN_OBJECT] = Buffer.from('"\\:[]{');
const LONGEST_KEY = '"sourcesContent"'.length;
/** The limit on the part of a map that goes through JSON.parse, which is mostly the names. */
const MOST_JSON = 64 * 2 ** 20;
const DEEPEST_SECTION = 8;
/** Larger mappings are kept compressed, since a service holds them for as long as it runs. */
const LARGEST_PLAIN = 2 ** 19;

function endOfString(bytes: ByteWindow, start: number): number {
  for (let at = start; (at = bytes.indexOf(QUOTE as number, at + 1)) >= 0;) {
    let before = at - 1;
    while (bytes.at(before) === BACKSLASH) before--;
    if ((at - before) % 2 === 1) return at + 1;
  }
  throw new SyntaxError('a string has no end');
}

function skipSpace(bytes: ByteWindow, from: number): number {
  let at = from;
  while ((bytes.at(at) ?? 0xff) <= 0x20) at++;
  return at;
}

/** The map, with a ByteRange in place of each large string. It starts at the first brace, past any BOM or )]}'. */
function parseSmallParts(bytes: ByteWindow): unknown {
  let copied = bytes.indexOf(OPEN_OBJECT as number, 0);
  let json = '';
  const copyUpTo = (end: number): void => {
    if (json.length + end - copied > MOST_JSON) throw new RangeError('too large');
    json += bytes.slice(copied, end).toString();
  };
  const leaveOut = (from: number): number => {
    copyUpTo(from);
    copied = endOfString(bytes, from);
    json += `[${from},${copied}]`;
    return copied;
  };
  if (copied < 0) throw new SyntaxError('no object');
  for (let at = copied; (at = bytes.indexOf(QUOTE as number, at)) >= 0;) {
    const start = at;
    at = skipSpace(bytes, endOfString(bytes, start));
    if (bytes.at(at) !== COLON) continue;
    const key = bytes.slice(start, start + LONGEST_KEY).toString('latin1');
    at = skipSpace(bytes, at + 1);
    if (key.startsWith('"mappings"') && bytes.at(at) === QUOTE) at = leaveOut(at);
    if (key !== '"sourcesContent"' || bytes.at(at) !== OPEN_LIST) continue;
    while (at < bytes.size && bytes.at(at) !== CLOSE_LIST) at = bytes.at(at) === QUOTE ? leaveOut(at) : at + 1;
  }
  copyUpTo(bytes.size);
  return JSON.parse(json);
}

const isRange = (value: unknown): value is ByteRange =>
  Array.isArray(value) && value.length === 2 && value.every(Number.isInteger);
const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);

function pathOfSource(source: string, base: string): string {
  const isUrl = /^[a-z][\w+.-]*:/.test(source) || !URL.canParse(source, base);
  return pathOfScript(isUrl ? source : new URL(source.replace(/[#?]/g, encodeURIComponent), base).href);
}

function mappingsIn(file: ByteWindow, [opening, end]: ByteRange): Mappings {
  const [from, to] = [opening + 1, Math.min(end - 1, file.size)];
  const copy = to - from > LARGEST_PLAIN ? new DeflatedBytes(file, from, to) : bytesSource(file.slice(from, to));
  return new Mappings(new ByteWindow(copy));
}

export class SourceMap {
  private readonly sections: Section[] = [];

  /** `base` is the URL that its sources are relative to. Throws if the map is damaged. */
  constructor(source: ByteSource, base: string) {
    const bytes = new ByteWindow(source);
    this.add(parseSmallParts(bytes), { bytes, base }, 0, 0, 0);
  }

  /** The one file that the script was made from, unless there are several. */
  get onlySource(): string | undefined {
    const [first, second] = this.sections;
    return second || first?.sources.length !== 1 ? undefined : first.sources[0];
  }

  /** Undefined where the map says nothing, as of a helper that the compiler added. */
  original(line: number, column: number): MappedPosition | undefined {
    const [row, at] = [line - 1, column - 1];
    const section = this.sections.findLast((each) => each.line < row || (each.line === row && each.column <= at));
    if (!section) return undefined;
    const within = row === section.line ? at - section.column : at;
    const [start, source = -1, sourceLine = -1, sourceColumn = -1, index = -1] =
      section.mappings.find(row - section.line, within) ?? [];
    const file = section.sources[source];
    if (file === undefined || !(sourceLine >= 0 && sourceColumn >= 0)) return undefined;
    const name = start === within ? section.names[index] : undefined;
    return { file, line: sourceLine + 1, column: sourceColumn + 1, name: typeof name === 'string' ? name : undefined };
  }

  /** The text that the map holds for a file. `reread` gives a part of the bytes that it was made from. */
  contentOf(file: string, reread: (offset: number, length: number) => Buffer | undefined): string | undefined {
    const range = this.sections.map(({ sources, contents }) => contents[sources.indexOf(file)]).find(isRange);
    try {
      const text: unknown = range && JSON.parse(reread(range[0], range[1] - range[0])?.toString() ?? 'null');
      return typeof text === 'string' ? text : undefined;
    } catch {
      // The file has changed since.
      return undefined;
    }
  }

  private add(value: unknown, file: { bytes: ByteWindow; base: string }, line: number, column: number, depth: number) {
    const { sections, mappings, sources, sourceRoot, names, sourcesContent } = value as Record<string, unknown>;
    if (Array.isArray(sections) && depth < DEEPEST_SECTION) {
      for (const { offset, map } of sections as { offset: { line: number; column: number }; map: unknown }[]) {
        this.add(map, file, line + offset.line, offset.column + (offset.line === 0 ? column : 0), depth + 1);
      }
      return;
    }
    if (!isRange(mappings)) throw new SyntaxError('no mappings');
    const root = typeof sourceRoot === 'string' ? sourceRoot.replace(/([^/])$/, '$1/') : '';
    this.sections.push({
      line,
      column,
      mappings: mappingsIn(file.bytes, mappings),
      sources: listOf(sources).map((name) =>
        typeof name === 'string' ? pathOfSource(root + name, file.base) : undefined,
      ),
      names: listOf(names),
      contents: listOf(sourcesContent),
    });
  }
}
