// From an instruction of JavaScript code to its line.
import { fstatSync } from 'node:fs';
import { lastRowUpTo } from '../symbols/address';
import { openFirst } from './locations';
import { fingerprintOf, PositionTable } from './position-table';
import { MAX_SIZE, type SourceMapOptions, type SourceMaps } from './source-maps';
import { parseSymbol, pathOfScript } from './symbol';

/** One object for each file. */
export interface JitSource {
  readonly path: string;
  /** Undefined for the original of a source map, if it is neither in the map nor on disk as it was. */
  readonly lines: readonly string[] | undefined;
}

export interface JitPlace {
  readonly source: JitSource;
  /** Both count from 1. */
  readonly line: number;
  readonly column: number;
  /** The instruction is that of a function which is called here. */
  readonly inlined: boolean;
}

export const WHY_NO_PLACE = {
  'no-table': 'only code that Node 20, 22 or 24 has optimised has lines, and only from the listener of perf-node',
  'no-position': 'V8 gives no position for these instructions',
  'whole-loop': 'Maglev gives one position to the whole body of an innermost loop',
  'no-source': 'the script is not a file that can be read',
  changed: 'the file is not the text that ran: it was edited since, or a loader compiled it in memory',
} as const;

export type NoPlace = keyof typeof WHY_NO_PLACE;

interface Script {
  source: JitSource;
  lineStarts: Float64Array;
  writtenAt: number;
  /** The user who chose its source map, and so the paths of its originals. */
  owner: number;
}

/** As V8 and source maps count lines. */
const LINE_END = /\r\n|[\n\r\u2028\u2029]/g;
const LOOP = /^(?:for|while|do)(?![\w$])/;

export class JitPlaces {
  /** By fingerprint and path. */
  private readonly scripts = new Map<string, Script | NoPlace>();
  private readonly originals = new Map<string, JitSource>();

  constructor(
    private readonly files: SourceMapOptions,
    private readonly sourceMaps: SourceMaps | undefined,
  ) {}

  /** For one piece of code, with the name and the position table that the log has for it. */
  finder(symbol: string, positions: Buffer | undefined, pid: number): (offset: number) => JitPlace | NoPlace {
    const table = positions && PositionTable.decode(positions);
    if (!table) return () => 'no-table';
    const { file = '', tier } = parseSymbol(symbol);
    const path = pathOfScript(file);
    const key = `${table.fingerprint} ${path}`;
    const script = this.scripts.get(key) ?? this.load(path, table.fingerprint, pid);
    this.scripts.set(key, script);
    if (typeof script === 'string') return () => script;
    return (offset) => {
      const found = table.at(offset);
      if (!found) return 'no-position';
      const row = lastRowUpTo(found.position, script.lineStarts);
      const column = found.position - (script.lineStarts[row] ?? 0) + 1;
      // It builds the body a second time after peeling a round off, and stays at the position of the jump back.
      if (tier === 'maglev' && LOOP.test(script.source.lines?.[row]?.slice(column - 1) ?? '')) return 'whole-loop';
      return this.mapped({ source: script.source, line: row + 1, column, inlined: found.inlined }, script, pid);
    };
  }

  private mapped(place: JitPlace, script: Script, pid: number): JitPlace {
    const maps = this.sourceMaps;
    const original = maps?.original({ file: script.source.path, ...place }, pid);
    if (!maps || !original) return place;
    const { file: path, line = 1, column = 1 } = original;
    const key = maps.keyFor(path, pid);
    let source = this.originals.get(key);
    if (!source) {
      const text = maps.embeddedSource(script.source.path, path, pid) ?? this.readOriginal(path, script, pid);
      this.originals.set(key, (source = { path, lines: text?.split(LINE_END) }));
    }
    return { source, line, column, inlined: place.inlined };
  }

  /** One that is younger than the script is not what the script was made from, unless both are copies. */
  private readOriginal(path: string, script: Script, pid: number): string | undefined {
    const file = this.read(path, pid, script.owner);
    const areCopies = this.files.lastSeen(pid) === Infinity;
    return file && (areCopies || file.writtenAt <= script.writtenAt) ? file.text : undefined;
  }

  private load(path: string, fingerprint: string, pid: number): Script | NoPlace {
    const file = this.read(path, pid);
    if (!file) return 'no-source';
    // Node takes the byte order mark off an ES module, and leaves it on CommonJS.
    const text = [file.text, file.text.replace(/^\ufeff/, '')].find((each) => fingerprintOf(each) === fingerprint);
    if (text === undefined) return 'changed';
    const starts = Array.from(text.matchAll(LINE_END), (end) => end.index + end[0].length);
    const source = { path, lines: text.split(LINE_END) };
    return { source, lineStarts: Float64Array.from([0].concat(starts)), writtenAt: file.writtenAt, owner: file.owner };
  }

  private read(
    path: string,
    pid: number,
    namedBy?: number,
  ): { text: string; writtenAt: number; owner: number } | undefined {
    const file = path.startsWith('/') ? openFirst(this.files.candidates(path, pid), { namedBy }) : undefined;
    try {
      const bytes = file && file.size <= MAX_SIZE ? file.read(0, file.size) : undefined;
      return (
        file && bytes && { text: bytes.toString('utf8'), writtenAt: fstatSync(file.fd).mtimeMs, owner: file.owner }
      );
    } finally {
      file?.close();
    }
  }
}
