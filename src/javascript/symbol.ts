import { fileURLToPath } from 'node:url';

export type JitTier = 'interpreted' | 'baseline' | 'maglev' | 'optimized';
export type JitKind = 'js' | 'wasm' | 'regexp' | 'builtin' | 'other';

export interface SourcePosition {
  file: string;
  /** Both count from 1. */
  line?: number;
  column?: number;
}

export interface ParsedSymbol extends Partial<SourcePosition> {
  kind: JitKind;
  name: string;
  tier?: JitTier;
  /** The index of a WebAssembly function within its module. */
  index?: string;
}

const TIERS: Partial<Record<string, JitTier>> = {
  '~': 'interpreted',
  '^': 'baseline',
  '+': 'maglev',
  '*': 'optimized',
};

// Before Node 20 the tag also said how the code was compiled. An o marks code for on-stack replacement, and a quote
// marks code that is specialised for one context.
const SCRIPT_CODE = /^(?:JS|Script|Eval|Function|LazyCompile|InterpretedFunction):(?:o?([~^+*])'?)?(.*)$/s;
const WASM_FUNCTION = /^(.*)-(\d+|<anonymous>)-(liftoff|turbofan)$/s;
const POSITION = /:(\d{1,9})(?::(\d{1,9}))?$/;
/** Up to the last space that a path or a URL follows. */
const BEFORE_ROOTED_FILE = /^.*(?= (?:\/|\.\.?\/|node:|[a-z][\w+.-]{0,30}:\/\/))/s;

/** Only a space separates the name from the file, and both may contain spaces: "GET /users /my app/routes.js". */
function endOfName(text: string): number {
  const at = BEFORE_ROOTED_FILE.exec(text)?.[0].length ?? text.lastIndexOf(' ');
  return at < 0 ? text.length : at;
}

function parseScriptCode(text: string, tier: JitTier | undefined): ParsedSymbol {
  const position = POSITION.exec(text);
  const wasm = position ? null : WASM_FUNCTION.exec(text);
  if (wasm)
    return {
      kind: 'wasm',
      name: wasm[1] ?? '',
      index: wasm[2],
      tier: wasm[3] === 'liftoff' ? 'baseline' : 'optimized',
    };
  if (!position && !text.includes(' ')) return { kind: 'js', name: text, tier };
  const nameAndFile = text.slice(0, position?.index);
  const at = endOfName(nameAndFile);
  const line = position ? Number(position[1]) : undefined;
  const column = position?.[2] ? Number(position[2]) : undefined;
  return { kind: 'js', name: nameAndFile.slice(0, at), file: nameAndFile.slice(at + 1), line, column, tier };
}

/** Takes V8's name for a piece of code apart. The names of other runtimes stay whole. */
export function parseSymbol(symbol: string): ParsedSymbol {
  const script = SCRIPT_CODE.exec(symbol);
  if (script) return parseScriptCode(script[2] ?? '', TIERS[script[1] ?? '']);
  if (/^RegExp[:.]/.test(symbol)) return { kind: 'regexp', name: symbol };
  return { kind: /^(Builtin|BytecodeHandler|Stub|Handler):/.test(symbol) ? 'builtin' : 'other', name: symbol };
}

/** ES modules are named by URL, and CommonJS ones by path. */
export function pathOfScript(name: string): string {
  try {
    return name.startsWith('file://') ? fileURLToPath(name) : name;
  } catch {
    return name;
  }
}
