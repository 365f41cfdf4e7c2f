// The ways in which a person may write the name of a symbol.
import { uprobeArea } from '../native/uprobe';
import { demangle } from '../symbols/demangle';

/** Compilers split these off a function. They are entered from it, so that reaching one is no call. */
const FRAGMENT = /\.(cold|part)\b/;

export const isFragment = (symbol: string): boolean => FRAGMENT.test(symbol);

/** Without its version, and without the suffix of a copy such as `.constprop.0`. */
function stemOf(symbol: string): string {
  const suffix = /@|\.(cold|part|constprop|isra|lto_priv|llvm|localalias|specialized|__uniq)\b/.exec(symbol);
  return symbol.slice(0, suffix?.index);
}

/** Spaces, ABI tags and anonymous namespaces need not be written. */
const plain = (name: string): string => name.replace(/\(anonymous namespace\)::|\[abi:\w+]|\s/g, '');

export function withoutTemplateArguments(name: string): string {
  const shorter = name.replace(/<[^<>]*>/g, '');
  return shorter === name ? name : withoutTemplateArguments(shorter);
}

/** Rust's `<Type as Trait>::method` becomes `Type::method`. */
export const withoutTrait = (name: string): string => name.replace(/^<(.+?)(?: as .+)?>::(?=[^<>]*$)/, '$1::');

/** Qualified, and without parameters. */
export const readableName = (symbol: string): string => demangle(stemOf(symbol));

/** With the parameters of a C++ function, and any suffix. */
export function fullName(symbol: string): string {
  const stem = stemOf(symbol);
  return ((stem.startsWith('_Z') && uprobeArea().signature(stem)) || demangle(stem)) + symbol.slice(stem.length);
}

/** A piece of `written` that its symbol holds too, however that is mangled. */
export function searchWord(written: string): string {
  const [qualified = ''] = withoutTemplateArguments(plain(written)).split(/[(@]|\boperator/);
  return qualified.match(/[A-Za-z_]\w*/g)?.at(-1) ?? '';
}

export function isNamed(symbol: string, written: string): boolean {
  const stem = stemOf(symbol);
  if (written === symbol || written === stem) return true;
  const wanted = plain(written);
  const name = plain(demangle(stem));
  if (wanted === name || wanted === withoutTemplateArguments(plain(withoutTrait(demangle(stem))))) return true;
  // The signature of a template starts with what it returns.
  const signature = plain(fullName(stem));
  return wanted === signature || wanted === signature.slice(Math.max(0, signature.indexOf(`${name}(`)));
}
