// The "mappings" of a source map. Decoded whole, they take twenty times their size, and samples need few of them.
// So they stay text, and are decoded a piece at a time. Each number in them is the difference from an earlier one,
// which is why a piece starts from a made-up segment that holds the values so far.
import type * as Library from '@jridgewell/trace-mapping';
import { rowsUpTo } from '../symbols/address';

/** The generated column, and then the source, line, column and name if it has them. All count from 0. */
export type Segment = Readonly<Library.SourceMapSegment>;

interface Piece {
  /** Where its text starts. */
  at: number;
  /** The generated line that it starts in, and the last segment before it in that line. */
  line: number;
  previous: Segment | undefined;
  /** The source, line, column and name so far. */
  totals: [number, number, number, number];
}

const PIECE_SIZE = 8192;
const PIECES_KEPT = 32;
const SEPARATOR = /[,;]/;
/** A line of its own whose one segment changes nothing, and so shows the totals. */
const SHOW_TOTALS = ';AAAAA';
const NO_SOURCES = { version: 3 as const, sources: [], names: [] };

// eslint-disable-next-line @typescript-eslint/no-require-imports -- most recordings have no source map
const library = (): typeof Library => require('@jridgewell/trace-mapping') as typeof Library;

export class Mappings {
  private readonly pieces: Piece[] = [{ at: 0, line: 0, previous: undefined, totals: [0, 0, 0, 0] }];
  private readonly decoded = new Map<Piece, Library.TraceMap>();

  constructor(private readonly text: Buffer) {}

  /** The last segment at or before a column, in that very line. */
  find(line: number, column: number): Segment | null {
    const { pieces } = this;
    const startsBy = (piece: Piece): boolean =>
      piece.line < line || (piece.line === line && (piece.previous?.[0] ?? -1) < column);
    // The pieces on the way are not kept: they would outlive V8's young generation, and grow its heap by all of them.
    for (let last; (last = pieces.at(-1) as Piece).at < this.text.length && startsBy(last);) this.read(last);
    const count = rowsUpTo(0, pieces.length, (index) => (startsBy(pieces[index] as Piece) ? 0 : 1));
    const piece = pieces[count - 1];
    return piece ? library().traceSegment(this.decode(piece), line - piece.line, column) : null;
  }

  private decode(piece: Piece): Library.TraceMap {
    const map = this.decoded.get(piece) ?? this.read(piece);
    this.decoded.delete(piece);
    this.decoded.set(piece, map);
    if (this.decoded.size > PIECES_KEPT) this.decoded.delete(this.decoded.keys().next().value as Piece);
    return map;
  }

  private read(piece: Piece): Library.TraceMap {
    const { TraceMap, decodedMappings, encodedMappings } = library();
    const { at, previous, totals } = piece;
    const rest = this.text.toString('latin1', at, at + 2 * PIECE_SIZE);
    const cut = rest.slice(PIECE_SIZE).search(SEPARATOR);
    const text = cut < 0 ? rest : rest.slice(0, PIECE_SIZE + cut);
    const start = encodedMappings(new TraceMap({ ...NO_SOURCES, mappings: [[[previous?.[0] ?? 0, ...totals]]] }));
    const joint = text === '' || SEPARATOR.test(text.charAt(0)) ? '' : ',';
    const map = new TraceMap({ ...NO_SOURCES, mappings: start + joint + text + SHOW_TOTALS });
    const lines = decodedMappings(map) as unknown as Segment[][];
    const [, source = 0, line = 0, column = 0, name = 0] = lines.pop()?.[0] ?? [];
    lines[0]?.splice(0, 1, ...(previous ? [previous] : []));
    if (piece === this.pieces.at(-1) && text !== '') {
      const next = { at: at + text.length, line: piece.line + lines.length - 1, previous: lines.at(-1)?.at(-1) };
      this.pieces.push({ ...next, totals: [source, line, column, name] });
    }
    return map;
  }
}
