import type { SourceMaps } from './source-maps';
import { parseSymbol, type JitKind, type JitTier, type ParsedSymbol, pathOfScript } from './symbol';

/** One function, whichever tier, thread or process ran it. */
export interface JitFunction {
  /** Counts from 0. */
  readonly id: number;
  /** The name to show, such as 'JS:parse /app/src/parser.ts:12:15'. It may hold any character. */
  readonly label: string;
  /** '(anonymous)' where it has none. */
  readonly name: string;
  readonly kind: JitKind;
  /** Where the function starts, after any source map: a path, or a name such as 'node:fs'. */
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
}

export interface NamedCode {
  /** The runtime's own text, such as 'JS:*parse /app/dist/parser.js:9:15'. */
  readonly symbol: string;
  readonly tier: JitTier | undefined;
  readonly fn: JitFunction;
}

function labelOf({ kind, name, file, line, column }: ParsedSymbol): string {
  if (kind === 'wasm') return `Wasm:${name}`;
  if (kind !== 'js') return name;
  let place = file ?? '';
  if (line !== undefined) place += `:${line}`;
  if (column !== undefined) place += `:${column}`;
  return place ? `JS:${name} ${place}` : `JS:${name}`;
}

export class JitFunctions {
  private readonly bySymbol = new Map<string, NamedCode>();
  private readonly byLabel = new Map<string, JitFunction>();

  constructor(
    private readonly mergeTiers: boolean,
    private readonly sourceMaps: SourceMaps | undefined,
  ) {}

  /** `pid` is a process that ran the code, and so saw its script. */
  intern(symbol: string, pid: number): NamedCode {
    const key = this.sourceMaps?.keyFor(symbol, pid) ?? symbol;
    let named = this.bySymbol.get(key);
    if (!named) {
      const parsed = parseSymbol(symbol);
      named = { symbol, tier: parsed.tier, fn: this.functionOf(symbol, this.located(parsed, pid)) };
      this.bySymbol.set(key, named);
    }
    return named;
  }

  private located(parsed: ParsedSymbol, pid: number): ParsedSymbol {
    parsed.name ||= '(anonymous)';
    if (!parsed.file) return parsed;
    const generated = { file: pathOfScript(parsed.file), line: parsed.line, column: parsed.column };
    const { file, line, column } = this.sourceMaps?.original(generated, pid) ?? generated;
    return { kind: parsed.kind, name: parsed.name, file, line, column, tier: parsed.tier };
  }

  private functionOf(symbol: string, parsed: ParsedSymbol): JitFunction {
    const label = this.mergeTiers ? labelOf(parsed) : symbol;
    let fn = this.byLabel.get(label);
    if (!fn) {
      const { name, kind, file, line, column } = parsed;
      fn = { id: this.byLabel.size, label, name, kind, file: file === '' ? undefined : file, line, column };
      this.byLabel.set(label, fn);
    }
    return fn;
  }
}
