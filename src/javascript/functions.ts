import type { DescribedFunction, ScriptFacts } from './description';
import { viewOfFiles } from './locations';
import { Script, type ScriptFiles } from './script';
import type { JitKind, ParsedSymbol } from './symbol';
import { type CodeAddress, WasmFunctions } from './wasm-functions';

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

type Named = Pick<ParsedSymbol, 'kind' | 'name' | 'file' | 'line' | 'column'>;

/** A path or a node: name identifies one text at a time. A sourceURL or 'evalmachine.<anonymous>' may name many. */
const NAME_OF_ONE_TEXT = /^(\/|file:|node:)/;

function labelOf({ kind, name, file, line, column }: Named): string {
  if (kind === 'wasm') return `Wasm:${name}`;
  if (kind !== 'js') return name;
  let place = file ?? '';
  if (line !== undefined) place += `:${line}`;
  if (column !== undefined) place += `:${column}`;
  return place ? `JS:${name} ${place}` : `JS:${name}`;
}

function isSameText(first: ScriptFacts | undefined, second: ScriptFacts | undefined): boolean {
  return first?.hash === second?.hash && first?.length === second?.length;
}

/** Gives a suffix such as ' #2' to different things that share a name. The first gets none. */
class Namesakes {
  private readonly byName = new Map<string, Map<string, number>>();

  suffix(name: string, identity: string): string {
    const known = this.byName.get(name) ?? new Map<string, number>();
    const number = known.get(identity) ?? known.size + 1;
    this.byName.set(name, known.set(identity, number));
    return number === 1 ? '' : ` #${number}`;
  }
}

/** Gives each function one label, and no two the same. */
export class JitFunctions {
  private readonly scripts = new Map<string, Script>();
  /** The next function is usually in the same script. */
  private latest: { name: string; pid: number; script: Script } | undefined;
  private readonly views = new Map<number, string>();
  private readonly located = new Map<Script, Map<string, Named>>();
  private readonly byLabel = new Map<string, JitFunction>();
  private readonly namesakes = new Namesakes();
  private readonly wasm = new WasmFunctions();

  constructor(
    readonly mergeTiers: boolean,
    private readonly files: ScriptFiles,
  ) {}

  /** `pid` is a process that ran the script. Two containers may have different files at one path. */
  script(name: string, facts: ScriptFacts | undefined, pid: number): Script {
    const { latest } = this;
    if (latest?.pid === pid && latest.name === name && isSameText(latest.script.facts, facts)) return latest.script;
    let view = this.views.get(pid);
    if (view === undefined) this.views.set(pid, (view = viewOfFiles(pid)));
    const text = facts ? `${facts.length} ${facts.hash}` : '';
    const key = `${view}${text} ${name}`;
    let script = this.scripts.get(key);
    if (!script) {
      let shown = name;
      if (facts && name === '') shown = `<eval ${facts.hash.toString(16).padStart(8, '0')}>`;
      else if (facts && !NAME_OF_ONE_TEXT.test(name)) shown += this.namesakes.suffix(`script ${name}`, text);
      this.scripts.set(key, (script = new Script(shown, facts, pid, this.files)));
    }
    this.latest = { name, pid, script };
    return script;
  }

  /** `symbol` is V8's name for the code, unless the function was inlined. */
  described(fn: DescribedFunction, pid: number, symbol?: string): JitFunction {
    return this.intern(this.locate(this.script(fn.script.name, fn.script, pid), fn), symbol);
  }

  /** For code that has only a name. */
  parsed(parsed: ParsedSymbol, symbol: string, pid: number, address: CodeAddress): JitFunction {
    const { kind, name, file, line, column } = parsed;
    if (file) {
      const fn = { name, line, column, nameDistance: name.length };
      return this.intern(this.locate(this.script(file, undefined, pid), fn), symbol);
    }
    let suffix = '';
    if (kind === 'wasm') {
      const key = `wasm ${pid} ${name}`;
      const number = this.wasm.identify(`${key} ${parsed.index}`, parsed.tier === 'optimized', address);
      suffix = this.namesakes.suffix(key, `${parsed.index} ${number}`);
    }
    return this.intern({ kind, name: (name || '(anonymous)') + suffix, line, column }, symbol + suffix);
  }

  private locate(script: Script, fn: { name: string; line?: number; column?: number; nameDistance: number }): Named {
    const { line, column, nameDistance } = fn;
    const { map } = script;
    if (!map) {
      const place = script.locateFunction(line, column);
      return { kind: 'js', name: fn.name || '(anonymous)', file: place.file, line, column };
    }
    const known = this.located.get(script) ?? new Map<string, Named>();
    const key = `${line}:${column} ${fn.name}`;
    let named = known.get(key);
    if (named) return named;
    const written = line && column && nameDistance > 0 ? map.original(line, column - nameDistance)?.name : undefined;
    // V8 puts "get " or "set " before the name of an accessor.
    let name = written === undefined ? fn.name || '(anonymous)' : (/^[gs]et /.exec(fn.name)?.[0] ?? '') + written;
    const whole = line === 1 && column === 1 && fn.name === '' ? map.onlySource : undefined;
    const place = whole === undefined ? script.locateFunction(line, column) : { file: whole, line, column };
    // A compiler may turn one source function into several, which the map then puts at the same place.
    const label = labelOf({ kind: 'js', name, ...place });
    name += this.namesakes.suffix(`${script.facts?.hash} ${script.path} ${label}`, `${line}:${column}`);
    named = { kind: 'js', name, ...place };
    this.located.set(script, known.set(key, named));
    return named;
  }

  private intern(named: Named, symbol: string | undefined): JitFunction {
    const merged = labelOf(named);
    const apart = !this.mergeTiers && symbol !== undefined;
    const label = apart ? symbol + this.namesakes.suffix(`symbol ${symbol}`, merged) : merged;
    let fn = this.byLabel.get(label);
    if (!fn) {
      const { name, kind, file, line, column } = named;
      this.byLabel.set(label, (fn = { id: this.byLabel.size, label, name, kind, file, line, column }));
    }
    return fn;
  }
}
