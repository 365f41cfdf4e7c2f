// The ways in which a person may write the name of a function, for `probe` and `uprobe:` alike.
import { isGlob, matchesGlob } from '../base/glob';
import { uprobeArea } from '../native/uprobe';
import { demangle } from '../symbols/demangle';

/** Parts that a compiler splits off a function. Only that function jumps to them, so a hit on one is not a call. */
const FRAGMENT = /\.(cold|part)\b/;

export const isFragment = (symbol: string): boolean => FRAGMENT.test(symbol);

/** The symbol without its version, and without a clone's suffix such as `.constprop.0`. */
function stemOf(symbol: string): string {
  const suffix = /@|\.(cold|part|constprop|isra|lto_priv|llvm|localalias|specialized|__uniq)\b/.exec(symbol);
  return symbol.slice(0, suffix?.index);
}

const withoutTags = (name: string): string => name.replace(/\(anonymous namespace\)::|\[abi:\w+]/g, '');

/** Normalises a name, so that users need not write spaces, ABI tags or anonymous namespaces. */
const plain = (name: string): string => withoutTags(name).replace(/\s/g, '');

function withoutTemplateArguments(name: string): string {
  const shorter = name.replace(/<[^<>]*>/g, '');
  return shorter === name ? name : withoutTemplateArguments(shorter);
}

/** Rust's `<Type as Trait>::method` becomes `Type::method`. */
const withoutTrait = (name: string): string => name.replace(/^<(.+?)(?: as .+)?>::(?=[^<>]*$)/, '$1::');

/** The demangled, qualified name, without parameters. */
export const readableName = (symbol: string): string => demangle(stemOf(symbol));

/** The demangled name with its C++ parameters and any suffix. */
export function fullName(symbol: string): string {
  const stem = stemOf(symbol);
  return ((stem.startsWith('_Z') && uprobeArea().signature(stem)) || demangle(stem)) + symbol.slice(stem.length);
}

/** An identifier from `written` to search for. It appears in both the mangled symbol and the function's DWARF name. */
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

/** How the user's text matches: as a whole name, as the end of a qualified name, or as a glob for either. */
export type Fit = 'whole' | 'end' | 'glob';

/** How `written` matches a function. `name` is qualified, without parameters. DWARF may give no `symbol`. */
export function fitOf(written: string, symbol: string | undefined, name = readableName(symbol ?? '')): Fit | undefined {
  const stem = symbol && stemOf(symbol);
  if (written === symbol || written === stem) return 'whole';
  const wanted = plain(written);
  const names = [plain(name), withoutTemplateArguments(plain(withoutTrait(name)))];
  const signature = stem && wanted.includes('(') ? plain(fullName(stem)) : undefined;
  // A template's signature starts with its return type, which users need not write.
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
