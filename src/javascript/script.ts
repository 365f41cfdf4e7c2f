import { fstatSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { isTrustedUser } from '../system/pinned-path';
import { type ByteSource, bytesSource, type RegularFile } from '../system/regular-file';
import type { ScriptFacts } from './description';
import { openFirst } from './locations';
import { decodeDataUrl, mapUrlOf } from './map-url';
import { type Likeness, likenessOf } from './script-text';
import { SourceMap } from './source-map';
import { pathOfScript, type SourcePosition } from './symbol';

/** The size limit for a map file, and for a script with an inline map. */
export const MAX_SIZE = 256 * 2 ** 20;
/** Appended to the file's name if a position is in generated code and not in the user's source. */
export const GENERATED = ' (generated)';

const NEEDS_COMPILING = /\.(?:[cm]?ts|[jt]sx)$/;
/** V8 places a function at its parameters, an arrow function at its start, and a constructor at its class. */
const FUNCTION_START = /^(?:[(<{]|async\b|class\b|[\w$]+\s*=>)/;

export interface ScriptFiles {
  /** The places to try for a path that a process saw. */
  candidates(path: string, pid: number): string[];
  /** When the process was last known to run, in milliseconds since 1970. A script written later is another one. */
  lastSeen(pid: number): number;
  warn(message: string): void;
  /** Default true. */
  sourceMaps?: boolean;
  /** The map that was inside the text which V8 compiled, if the recording has it. */
  storedMap?(facts: ScriptFacts): Buffer | undefined;
}

export interface FileText {
  text: string;
  writtenAt: number;
  owner: number;
}

/** One script of one machine or container. It turns V8's positions into those of the user's source. */
export class Script {
  /** A path, or a name such as 'node:fs'. */
  readonly path: string;
  private loaded: { map: SourceMap | undefined } | undefined;
  private knownLikeness: Likeness | undefined;
  private onDisk: { writtenAt: number; owner: number } | undefined;
  private unmappedFile: string | undefined;
  private typedLines: string[] | undefined;

  /** `pid` is a process that ran it. A perf map or a jitdump gives no `facts`. */
  constructor(
    name: string,
    readonly facts: ScriptFacts | undefined,
    private readonly pid: number,
    private readonly files: ScriptFiles,
  ) {
    this.path = pathOfScript(name);
  }

  /** Read when it is first needed. */
  get map(): SourceMap | undefined {
    return (this.loaded ??= { map: this.files.sourceMaps === false ? undefined : this.loadMap() }).map;
  }

  locate(line: number | undefined, column: number | undefined): SourcePosition {
    const original = line === undefined || column === undefined ? undefined : this.map?.original(line, column);
    if (original) return { file: original.file, line: original.line, column: original.column };
    this.unmappedFile ??= (line !== undefined && this.map) || this.wasTransformed() ? this.path + GENERATED : this.path;
    return { file: this.unmappedFile, line, column };
  }

  locateFunction(line: number | undefined, column: number | undefined): SourcePosition {
    const found = this.locate(line, column);
    return !this.map && this.contradicts(line, column) ? { ...found, file: this.path + GENERATED } : found;
  }

  /** The script's own text, or why there is none. */
  text(): FileText | 'no-source' | 'changed' {
    const file = this.read(this.path);
    if (!file) return 'no-source';
    const likeness = this.withFile((opened) => this.likeness(opened));
    const holds = likeness === 'same' || (likeness === 'wrapped' && file.writtenAt <= this.files.lastSeen(this.pid));
    return holds || !this.facts ? file : 'changed';
  }

  /** The text of a file that `locate` gave: from the map, or else from disk unless it has been written since. */
  originalText(path: string): string | undefined {
    const fromDisk = (offset: number, length: number): Buffer | undefined =>
      this.withFile((script) => this.withMap(script, (map) => map.read(offset, length)));
    const inMap = this.map?.contentOf(path, fromDisk);
    if (inMap !== undefined) return inMap;
    // A stored map lacks the text of its sources. If the script on disk is unchanged, its map still has that text.
    const whole =
      this.storedMap() && this.withFile((script) => this.mapOnDisk(script, false))?.contentOf(path, fromDisk);
    if (whole !== undefined) return whole;
    // The script's owner chose this path through the map, so read it only if that user could.
    const file = this.onDisk && this.read(path, this.onDisk.owner);
    const lastSeen = this.files.lastSeen(this.pid);
    const builtAt = lastSeen === Infinity || path === this.path ? lastSeen : (this.onDisk?.writtenAt ?? 0);
    return file && file.writtenAt <= builtAt ? file.text : undefined;
  }

  /** A loader compiled it in memory, so that the lines of the file are not its lines. */
  private wasTransformed(): boolean {
    const { facts } = this;
    if (!facts) return false;
    // Reading every file would be slow, and a transformation that keeps the size exactly is rare.
    const differs = (file: RegularFile): boolean =>
      file.size !== facts.length && !this.isYounger() && this.likeness(file) === 'different';
    return this.withFile(differs) ?? false;
  }

  /** Without `facts`, detects TypeScript compiled in memory: no function starts at V8's position in the file. */
  private contradicts(line = 1, column = 1): boolean {
    if (this.facts || !NEEDS_COMPILING.test(this.path) || (line === 1 && column === 1)) return false;
    this.typedLines ??= this.read(this.path)?.text.split('\n') ?? [];
    return this.typedLines.length > 0 && !FUNCTION_START.test(this.typedLines[line - 1]?.slice(column - 1) ?? '');
  }

  private isYounger(): boolean {
    return (this.onDisk?.writtenAt ?? 0) > this.files.lastSeen(this.pid);
  }

  private likeness(file: RegularFile): Likeness | undefined {
    return (this.knownLikeness ??= this.facts && (file.size > MAX_SIZE ? 'different' : likenessOf(file, this.facts)));
  }

  private storedMap(): Buffer | undefined {
    return this.facts && this.files.storedMap?.(this.facts);
  }

  private loadMap(): SourceMap | undefined {
    try {
      const stored = this.storedMap();
      if (stored)
        return new SourceMap(
          bytesSource(stored),
          this.path.startsWith('/') ? pathToFileURL(this.path).href : this.path,
        );
      return this.withFile((script) => this.mapOnDisk(script, true));
    } catch {
      // Leave out the parser's message, which would quote from a file that somebody else chose.
      this.files.warn(`the source map of ${this.path} is damaged or too large, so it is not used`);
      return undefined;
    }
  }

  private mapOnDisk(script: RegularFile, warns: boolean): SourceMap | undefined {
    return this.withMap(script, (map, base) => {
      // A script that was rewritten with the same text is usually part of a rebuild, so its map is still good.
      const isStale = this.likeness(script) === 'different' || (this.likeness(script) !== 'same' && this.isYounger());
      if (!isStale) return new SourceMap(map, base);
      const how = this.isYounger() ? 'was written after the recording' : 'is not the text that ran';
      if (warns) this.files.warn(`${this.path} ${how}, so its source map is not used`);
      return undefined;
    });
  }

  /** Many packages name a map that they do not ship, so a missing one gets no warning. Nothing is fetched. */
  private withMap<Result>(script: RegularFile, use: (map: ByteSource, base: string) => Result): Result | undefined {
    const url = script.size <= MAX_SIZE ? mapUrlOf(script) : undefined;
    if (url === undefined) return undefined;
    if (url.startsWith('data:')) return use(bytesSource(decodeDataUrl(url)), pathToFileURL(this.path).href);
    const base = new URL(url, pathToFileURL(this.path)).href;
    const file = this.open(pathOfScript(base), script.owner);
    try {
      // Refuse a third user's map. It could name files that we would then read with the rights of the script's owner.
      if (!file || (file.owner !== script.owner && !isTrustedUser(file.owner))) return undefined;
      if (file.size > MAX_SIZE) throw new RangeError(file.path);
      return use(file, base);
    } finally {
      file?.close();
    }
  }

  private withFile<Result>(use: (script: RegularFile) => Result): Result | undefined {
    const script = this.open(this.path);
    try {
      if (script) this.onDisk = { writtenAt: fstatSync(script.fd).mtimeMs, owner: script.owner };
      return script && use(script);
    } finally {
      script?.close();
    }
  }

  private read(path: string, namedBy?: number): FileText | undefined {
    const file = this.open(path, namedBy);
    try {
      const text = file && file.size <= MAX_SIZE ? file.read(0, file.size)?.toString('utf8') : undefined;
      return file && text !== undefined
        ? { text, writtenAt: fstatSync(file.fd).mtimeMs, owner: file.owner }
        : undefined;
    } finally {
      file?.close();
    }
  }

  private open(path: string, namedBy?: number): RegularFile | undefined {
    return path.startsWith('/') ? openFirst(this.files.candidates(path, this.pid), { namedBy }) : undefined;
  }
}
