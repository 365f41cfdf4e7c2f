// The ways in which a person may write the name of a function, for `probe` and `uprobe:` alike.
import { isGlob, matchesGlob } from '../base/glob';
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

const withoutTags = (name: string): string => name.replace(/\(anonymous namespace\)::|\[abi:\w+]/g, '');

/** Spaces, ABI tags and anonymous namespaces need not be written. */
const plain = (name: string): string => withoutTags(name).replace(/\s/g, '');

function withoutTemplateArguments(name: string): string {
  const shorter = name.replace(/<[^<>]*>/g, '');
  return shorter === name ? name : withoutTemplateArguments(shorter);
}

/** Rust's `<Type as Trait>::method` becomes `Type::method`. */
const withoutTrait = (name: string): string => name.replace(/^<(.+?)(?: as .+)?>::(?=[^<>]*$)/, '$1::');

/** Qualified, and without parameters. */
export const readableName = (symbol: string): string => demangle(stemOf(symbol));

/** With the parameters of a C++ function, and any suffix. */
export function fullName(symbol: string): string {
  const stem = stemOf(symbol);
  return ((stem.startsWith('_Z') && uprobeArea().signature(stem)) || demangle(stem)) + symbol.slice(stem.length);
}

/** A piece of `written` that both the function's symbol, however that is mangled, and its name in DWARF hold. */
export function searchWord(written: string): string {
  if (/\boperator\b/.test(written)) return '';
  const [qualified = ''] = withoutTemplateArguments(withoutTags(written)).split(/[(@]/);
  const last = qualified.split('::').at(-1) ?? '';
  return (
    last
      .replace(/\[.*]/, ' ')
      .match(/[A-Za-z_]\w*/g)
      ?.at(-1) ?? ''
  );
}

/** What was written is the whole of a name, the end of a qualified one, or a glob that matches either. */
export type Fit = 'whole' | 'end' | 'glob';

/** `name` is qualified, and has no parameters. DWARF gives some functions a name and no symbol. */
export function fitOf(written: string, symbol: string | undefined, name = readableName(symbol ?? '')): Fit | undefined {
  const stem = symbol && stemOf(symbol);
  if (written === symbol || written === stem) return 'whole';
  const wanted = plain(written);
  const names = [plain(name), withoutTemplateArguments(plain(withoutTrait(name)))];
  const signature = stem && wanted.includes('(') ? plain(fullName(stem)) : undefined;
  // The signature of a template starts with what it returns.
  const signatures = signature ? [signature, signature.slice(Math.max(0, signature.indexOf(`${plain(name)}(`)))] : [];
  const spellings = [...names, ...signatures];
  if (spellings.includes(wanted)) return 'whole';
  if (spellings.some((text) => text.endsWith(`::${wanted}`))) return 'end';
  const matches = (text: string): boolean => matchesGlob(wanted, text) || matchesGlob(`*::${wanted}`, text);
  return isGlob(wanted) && names.some(matches) ? 'glob' : undefined;
}

/** The best matches. A whole name beats both the end of a qualified name and a glob. */
export function bestFits<Match extends { fit: Fit | undefined }>(matches: readonly Match[]): Match[] {
  const whole = matches.filter(({ fit }) => fit === 'whole');
  return whole.length > 0 ? whole : matches.filter(({ fit }) => fit !== undefined);
}
