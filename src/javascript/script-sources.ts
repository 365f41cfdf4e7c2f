// The text that goes with a line of JavaScript.
import { lastRowUpTo } from '../symbols/address';
import type { PositionTable } from './position-table-v1';
import { GENERATED, type Script } from './script';
import { hashOf } from './script-text';
import type { JitTier } from './symbol';

/** One object for each file. */
export interface JitSource {
  readonly path: string;
  /** Undefined if the text that ran is neither in a source map nor on disk as it was. */
  readonly lines: readonly string[] | undefined;
}

export interface SourceLine {
  readonly source: JitSource;
  /** Both count from 1. */
  readonly line: number;
  readonly column: number;
  /** The instruction is that of a function which is called here. */
  readonly inlined: boolean;
}

export const WHY_NO_LINE = {
  'no-table': 'this code has no table of lines: it is named by a map, a jitdump, or a Node whose lines are not known',
  'no-position': 'V8 gives no position for these instructions',
  'whole-loop': 'Maglev gives one position to the whole body of an innermost loop',
  'no-source': 'the script is not a file that can be read',
  changed: 'the file is not the text that ran: it was edited since, or a loader compiled it in memory',
} as const;

export type NoLine = keyof typeof WHY_NO_LINE;

/** As V8 and source maps count lines. */
const LINE_END = /\r\n|[\n\r\u2028\u2029]/g;
const LOOP = /^(?:for|while|do)(?![\w$])/;

export class ScriptSources {
  private readonly sources = new Map<Script, Map<string, JitSource>>();
  /** For version 1 position tables: where each line starts, by script and fingerprint. */
  private readonly lineStarts = new Map<Script, Map<string, Float64Array | NoLine>>();

  /** `line` and `column` are V8's. */
  lineAt(
    script: Script,
    line: number,
    column: number,
    tier: JitTier | undefined,
    inlined: boolean,
  ): SourceLine | NoLine {
    const found = script.locate(line, column);
    const source = this.sourceOf(script, found.file);
    const place = { source, line: found.line ?? line, column: found.column ?? column, inlined };
    // Maglev peels off a loop's first iteration, and gives the whole second copy of the body the position of the loop.
    const text = source.lines?.[place.line - 1]?.slice(place.column - 1) ?? '';
    return tier === 'maglev' && !inlined && LOOP.test(text) ? 'whole-loop' : place;
  }

  /** A version 1 table has only offsets into the script, so the script's text is needed to turn them into lines. */
  lineByTable(script: Script, table: PositionTable, offset: number, tier: JitTier | undefined): SourceLine | NoLine {
    const known = this.lineStarts.get(script) ?? new Map<string, Float64Array | NoLine>();
    const starts = known.get(table.fingerprint) ?? readLineStarts(script, table.fingerprint);
    this.lineStarts.set(script, known.set(table.fingerprint, starts));
    const found = table.at(offset);
    if (typeof starts === 'string' || !found) return typeof starts === 'string' ? starts : 'no-position';
    const row = lastRowUpTo(found.position, starts);
    return this.lineAt(script, row + 1, found.position - (starts[row] ?? 0) + 1, tier, found.inlined);
  }

  /** `file` is one that `script.locate` gave. */
  sourceOf(script: Script, file: string): JitSource {
    const known = this.sources.get(script) ?? new Map<string, JitSource>();
    const source = known.get(file) ?? {
      path: file,
      lines: textOf(script, file)
        ?.replace(/^\ufeff/, '')
        .split(LINE_END),
    };
    this.sources.set(script, known.set(file, source));
    return source;
  }
}

function textOf(script: Script, file: string): string | undefined {
  if (script.map && !file.endsWith(GENERATED)) return script.originalText(file);
  const own = script.text();
  return typeof own === 'string' ? undefined : own.text;
}

function readLineStarts(script: Script, fingerprint: string): Float64Array | NoLine {
  const file = script.text();
  if (typeof file === 'string') return file;
  // Node takes the byte order mark off an ES module, and leaves it on CommonJS.
  const texts = [file.text, file.text.replace(/^\ufeff/, '')];
  const text = texts.find((each) => `${each.length} ${hashOf(each)}` === fingerprint);
  if (text === undefined) return 'changed';
  return Float64Array.from([0, ...Array.from(text.matchAll(LINE_END), (end) => end.index + end[0].length)]);
}
