import type { CodeIndex } from './code-table';
import { type DescribedFunction, Description } from './description';
import type { JitFunction, JitFunctions } from './functions';
import { PositionTable } from './position-table-v1';
import type { Script } from './script';
import type { NoLine, ScriptSources, SourceLine } from './script-sources';
import { type JitTier, parseSymbol, type SourcePosition } from './symbol';

/** One of the functions that are running at an instruction. */
export interface JitPlace {
  readonly fn: JitFunction;
  /** Its code lies within that of the next. */
  readonly inlined: boolean;
  /** The position of the instruction, or of the call to the previous function. Undefined for code without lines. */
  readonly position: SourcePosition | undefined;
}

export interface CodeContext {
  pid: number;
  functions: JitFunctions;
  sources: ScriptSources;
}

/** A piece of generated code at one address. Offsets are from `start`; for a return address, subtract 1. */
export class JitCode {
  /** The function that it was compiled for. */
  readonly fn: JitFunction;
  readonly size: number;
  private readonly description: Description | undefined;
  private knownTier: JitTier | null | undefined;
  private oldTable: PositionTable | undefined;

  /** `region` is the start of the mapping that holds it. */
  constructor(
    private readonly context: CodeContext,
    private readonly table: CodeIndex,
    private readonly entry: number,
    region = 0,
    readonly start = table.start(entry),
  ) {
    const { functions, pid } = context;
    this.size = table.size(entry);
    this.description = table.isDescribed?.(entry) ? Description.decode(table.details?.(entry) as Buffer) : undefined;
    if (this.description) {
      this.fn = functions.described(this.description.own, pid, functions.mergeTiers ? undefined : this.symbol);
    } else {
      const { symbol } = this;
      this.fn = functions.parsed(parseSymbol(symbol), symbol, pid, { start, region });
    }
  }

  /** The runtime's own text, such as 'JS:*parse /app/dist/parser.js:9:15'. */
  get symbol(): string {
    return this.table.symbol(this.entry);
  }

  get tier(): JitTier | undefined {
    if (this.knownTier === undefined) this.knownTier = parseSymbol(this.symbol).tier ?? null;
    return this.knownTier ?? undefined;
  }

  movedTo(start: number): JitCode {
    return new JitCode(this.context, this.table, this.entry, 0, start);
  }

  /** Equal for the offsets at which the same functions are running. */
  callAt(offset: number): number {
    return this.description?.callAt(offset) ?? 0;
  }

  /** The innermost function first, and `fn` last. */
  placesAt(offset: number, withPositions = true): JitPlace[] {
    const places = withPositions || this.callAt(offset) > 0 ? this.description?.placesAt(offset) : undefined;
    if (!places) return [{ fn: this.fn, inlined: false, position: undefined }];
    return places.map(({ fn, line, column }, depth) => {
      const inlined = depth < places.length - 1;
      return {
        fn: inlined ? this.context.functions.described(fn, this.context.pid) : this.fn,
        inlined,
        position: withPositions && line > 0 ? this.scriptOf(fn).locate(line, column || undefined) : undefined,
      };
    });
  }

  /** The line of one of `placesAt(offset)`, with the text of its file. */
  lineAt(offset: number, depth = -1): SourceLine | NoLine {
    const { sources, functions, pid } = this.context;
    if (this.description) {
      const places = this.description.placesAt(offset);
      const place = places.at(depth);
      if (!place?.line) return this.description.hasRows ? 'no-position' : 'no-table';
      return sources.lineAt(this.scriptOf(place.fn), place.line, place.column || 1, this.tier, place !== places[0]);
    }
    const details = this.table.isDescribed?.(this.entry) === false ? this.table.details?.(this.entry) : undefined;
    this.oldTable ??= details && PositionTable.decode(details);
    if (!this.oldTable) return 'no-table';
    const script = functions.script(parseSymbol(this.symbol).file ?? '', undefined, pid);
    return sources.lineByTable(script, this.oldTable, offset, this.tier);
  }

  private scriptOf({ script }: DescribedFunction): Script {
    return this.context.functions.script(script.name, script, this.context.pid);
  }
}
