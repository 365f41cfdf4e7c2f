import { fstatSync } from 'node:fs';
import { SourceMap, type SourceMapPayload, type SourceMapping } from 'node:module';
import { pathToFileURL } from 'node:url';
import { isTrustedUser } from '../system/pinned-path';
import type { RegularFile } from '../system/regular-file';
import { openFirst, viewOfFiles } from './locations';
import { type SourcePosition, pathOfScript } from './symbol';

/** For a script with its map inside, and for a map of its own. */
export const MAX_SIZE = 256 * 2 ** 20;
const TAIL_SIZE = 4096;
const COMMENT = '//# sourceMappingURL=';

interface LoadedMap {
  map: SourceMap;
  /** What the map's sources are relative to. */
  base: URL;
  sourceRoot: string;
  /** Gives the map's JSON again. The sources in it are large, and seldom wanted. */
  reread(): string | undefined;
}

export interface SourceMapOptions {
  /** The places to try for a path that a process saw. */
  candidates(path: string, pid: number): string[];
  /** When the process was last known to run, in milliseconds since 1970. A script written later is another one. */
  lastSeen(pid: number): number;
  warn(message: string): void;
}

/** The URL in the comment that ends a script. Most scripts have none, which the last few lines show. */
function mapUrlOf(script: RegularFile): string | undefined {
  const read = (length: number): string => script.read(script.size - length, length)?.toString('utf8') ?? '';
  let text = read(Math.min(script.size, TAIL_SIZE));
  const endsInData = !text.includes(COMMENT) && /^[\w+/=%.~-]+$/.test(text.slice(0, TAIL_SIZE / 2));
  if (endsInData && script.size <= MAX_SIZE) text = read(script.size);
  const at = text.lastIndexOf(COMMENT);
  // Where code follows, the comment is only quoted, as in a tool that writes source maps.
  return at < 0 ? undefined : /^(\S+)\s*(?:\/\/.*\s*)?$/.exec(text.slice(at + COMMENT.length))?.[1];
}

function decodeDataUrl(url: string): string {
  const comma = url.indexOf(',');
  const data = url.slice(comma + 1);
  return url.slice(0, comma).endsWith(';base64') ? Buffer.from(data, 'base64').toString() : decodeURIComponent(data);
}

function pathOfSource({ base, sourceRoot }: LoadedMap, name: string): string {
  const source = sourceRoot + name;
  const isUrl = /^[a-z][\w+.-]*:/.test(source) || !URL.canParse(source, base.href);
  return pathOfScript(isUrl ? source : new URL(source, base).href);
}

/** Turns positions in generated scripts into those in their sources. Each map is read once, when first needed. */
export class SourceMaps {
  private readonly maps = new Map<string, LoadedMap | undefined>();
  private readonly views = new Map<number, string>();

  constructor(private readonly options: SourceMapOptions) {}

  /** For caching what depends on a script or its map: two containers may have different files at one path. */
  keyFor(text: string, pid: number): string {
    let view = this.views.get(pid);
    if (view === undefined) this.views.set(pid, (view = viewOfFiles(pid)));
    return view + text;
  }

  original({ file, line, column }: SourcePosition, pid: number): SourcePosition | undefined {
    if (line === undefined || column === undefined || !file.startsWith('/')) return undefined;
    const key = this.keyFor(file, pid);
    if (!this.maps.has(key)) this.maps.set(key, this.load(file, pid));
    const loaded = this.maps.get(key);
    if (!loaded) return undefined;
    const entry: Partial<SourceMapping> = loaded.map.findEntry(line - 1, column - 1);
    // The nearest entry of an earlier line belongs to other code, as with a helper that the compiler added.
    if (entry.generatedLine !== line - 1 || typeof entry.originalSource !== 'string') return undefined;
    return {
      file: pathOfSource(loaded, entry.originalSource),
      line: (entry.originalLine ?? 0) + 1,
      column: (entry.originalColumn ?? 0) + 1,
    };
  }

  /** The text that the map of `script` holds for a file that `original` gave. */
  embeddedSource(script: string, file: string, pid: number): string | undefined {
    const loaded = this.maps.get(this.keyFor(script, pid));
    if (!loaded) return undefined;
    try {
      const { sources, sourcesContent } = JSON.parse(loaded.reread() ?? '') as SourceMapPayload;
      const text: unknown = sourcesContent[sources.findIndex((name) => pathOfSource(loaded, name) === file)];
      return typeof text === 'string' ? text : undefined;
    } catch {
      // It holds no sources, or has changed since it was loaded.
      return undefined;
    }
  }

  private load(path: string, pid: number): LoadedMap | undefined {
    const script = this.open(path, pid);
    if (!script) return undefined;
    try {
      const url = mapUrlOf(script);
      if (url === undefined) return undefined;
      if (fstatSync(script.fd).mtimeMs <= this.options.lastSeen(pid))
        return this.parse(url, pathToFileURL(path), pid, script.owner);
      this.options.warn(`${path} was written after the recording, so its source map is not used`);
    } catch {
      // Not with the parser's message, which would quote from a file that somebody else chose.
      this.options.warn(`the source map of ${path} is damaged or too large, so it is not used`);
    } finally {
      script.close();
    }
    return undefined;
  }

  private parse(url: string, script: URL, pid: number, author: number): LoadedMap | undefined {
    const inline = url.startsWith('data:');
    const base = inline ? script : new URL(url, script);
    const reread = (): string | undefined =>
      inline ? decodeDataUrl(url) : this.readMap(pathOfScript(base.href), pid, author);
    const text = reread();
    if (text === undefined) return undefined;
    const payload = JSON.parse(text) as Partial<SourceMapPayload>;
    const root = typeof payload.sourceRoot === 'string' ? payload.sourceRoot : '';
    const map = new SourceMap({ ...payload, sourcesContent: [] } as SourceMapPayload);
    return { map, base, reread, sourceRoot: root === '' || root.endsWith('/') ? root : `${root}/` };
  }

  /** Many packages name a map that they do not ship, so a missing one is not worth a word. Nothing is fetched. */
  private readMap(path: string, pid: number, author: number): string | undefined {
    const file = path.startsWith('/') ? this.open(path, pid, author) : undefined;
    try {
      // A third user's map could name originals with the rights of the script's owner.
      if (file && file.owner !== author && !isTrustedUser(file.owner)) return undefined;
      if (file && file.size > MAX_SIZE) throw new RangeError(path);
      return file?.read(0, file.size)?.toString('utf8');
    } finally {
      file?.close();
    }
  }

  private open(path: string, pid: number, namedBy?: number): RegularFile | undefined {
    return openFirst(this.options.candidates(path, pid), { namedBy });
  }
}
