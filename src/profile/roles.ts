// What part a function plays in a Node program, as far as its name and its file tell.
import { isJavaScript } from './category';
import type { ProfileFunction } from './model';

/**
 * - `own`, `dependency`, `node-js`: JavaScript, by whose it is. `wasm` belongs to whoever calls it.
 * - `gc`, `compile`, `json`, `regexp`: V8 doing that work.
 * - `v8`: the rest of V8, such as built-in functions. `node`: Node's C++ and libuv.
 * - `library`: an addon, or a library that does work of its own, such as OpenSSL.
 * - `helper`: native code that works for its caller, such as the C library.
 * - `profiler`: what we have loaded into the program.
 */
export type Role =
  | ('own' | 'dependency' | 'node-js' | 'wasm')
  | ('gc' | 'compile' | 'json' | 'regexp')
  | ('v8' | 'node' | 'library' | 'helper' | 'kernel' | 'unknown' | 'profiler');

/** A template's name starts with its return type. */
const IN_V8 = String.raw`^(?:[\w:]+ )*v8::internal::(?:\(anonymous namespace\)::)?`;
const inV8 = (names: string, others: string): RegExp =>
  new RegExp(`${IN_V8}(?:${names.trim().split(/\s+/).join('|')})|^(?:${others})`);

/** The first match wins. Only the entry points of each kind of work are listed, since their callees count with them. */
const BY_NAME: [Role, RegExp][] = [
  [
    'gc',
    inV8(
      `Heap::(?:Collect(?:All|Garbage)|PerformGarbageCollection|HandleGCRequest|\\w*IncrementalMarking(?:Atom|$)|Scavenge)
      HeapAllocator::Collect Scavenger MarkCompactCollector MinorMark ConcurrentMarking IncrementalMarkingJob::Task
      IncrementalMarking::(?:Step|Advance|Start) Sweeper:: ArrayBufferSweeper::Sweeping PageEvacuationJob Evacuator
      PointersUpdatingJob ParallelClearingJob MemoryAllocator::Unmapper`,
      'cppgc::internal::(?:Marker|Sweeper|ConcurrentMark)',
    ),
  ],
  [
    'compile',
    inV8(
      `Compiler:: compiler:: maglev:: baseline:: parsing:: Parser:: Runtime_Compile Deoptimizer:: OptimizingCompile
      OptimizedCompilationJob CodeSerializer:: BackgroundCompile wasm::.*Compil`,
      'v8::ScriptCompiler::Compile',
    ),
  ],
  ['json', inV8('(?:Fast)?Json(?:Pars|Stringif) Builtin_(?:Impl_)?Json', 'Builtins_Json|v8::JSON::')],
  ['regexp', inV8('RegExp regexp:: Irregexp NativeRegExp Runtime_\\w*RegExp', 'Builtins_RegExp|RegExp[:.]')],
  ['v8', /^(?:[\w:]+ )*v8::|^Builtins?[_:]/],
  ['node', /^(?:[\w:]+ )*node::|^(?:uv|llhttp|nghttp2)_/],
  ['library', /^(?:EVP|PKCS5|SSL|BN|RSA|EC|OPENSSL|ossl|ZSTD|icu)_|^(?:SHA\d|sha\d+_|deflate|inflate|Brotli|sqlite3)/],
];

const LIBRARY = /\.node$|\.so(\.|$)/;
const RUNTIME_LIBRARY = /^(?:ld-|lib(?:c|m|dl|rt|pthread|gcc_s|stdc\+\+|c\+\+|atomic|node|uv|jemalloc|tcmalloc)[._-])/;
const OUR_ADDON = /^perf[-_]node(\.\w+)*\.node$/;
const OUR_SCRIPT = /\/dist\/record\/js\/preload\.js$|\/perf-node\/(?:preload-\w+\.cjs|dist\/register\.js)$/;

export function roleOf(fn: Pick<ProfileFunction, 'kind' | 'name' | 'label' | 'origin' | 'file' | 'binary'>): Role {
  const { kind, name, origin = 'own', file, binary } = fn;
  if (kind === 'kernel' || kind === 'unknown') return kind;
  if (binary && OUR_ADDON.test(binary.name)) return 'profiler';
  if (fn.label.startsWith('Wasm:')) return 'wasm';
  if (isJavaScript(fn) && !fn.label.startsWith('RegExp')) {
    if (file !== undefined && OUR_SCRIPT.test(file)) return 'profiler';
    return origin === 'node' ? 'node-js' : origin;
  }
  if (binary && LIBRARY.test(binary.name) && !RUNTIME_LIBRARY.test(binary.name)) return 'library';
  return BY_NAME.find(([, pattern]) => pattern.test(name))?.[0] ?? 'helper';
}

export const isScript = (role: Role): boolean => isProgram(role) || role === 'node-js' || role === 'wasm';

/** JavaScript that the user can change, or choose not to use. */
export const isProgram = (role: Role | null): boolean => role === 'own' || role === 'dependency';
