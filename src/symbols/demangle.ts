import { demangleCpp } from '../native/names';
import { demangleLegacyRust, demangleRust } from './rust-demangle';

/** What may start the declaration of a template parameter, or a requires clause. An identifier can hold the same letters. */
const CONSTRAINT = /T[knpty]|Q/g;
const MOST_CUTS = 8;
/** A last template argument named "...", then the ends of the argument list, of a nested name and of a pack. */
const ENDINGS = ['3...E', '3...EE', '3...EEE'];

/**
 * Clang 18 and GCC 14 put a template's constraints among its arguments, as in the symbols of Node 26, and an older C++
 * runtime cannot read those. Leaving one out would renumber the back-references after it, so the arguments end there.
 */
function demangleUpToConstraint(mangled: string): string | undefined {
  for (const { index } of [...mangled.matchAll(CONSTRAINT)].slice(0, MOST_CUTS)) {
    for (const ending of ENDINGS) {
      const name = demangleCpp(mangled.slice(0, index) + ending);
      if (/[< ]\.\.\.>$/.test(name)) return name;
    }
  }
  return undefined;
}

function demangleItanium(mangled: string): string | undefined {
  const name = demangleCpp(mangled);
  if (name) return name;
  // An older C++ runtime also fails on the symbol of a reference's temporary, unless its final underscore is removed.
  return /^_ZGR.*_$/.test(mangled) ? demangleCpp(mangled.slice(0, -1)) : demangleUpToConstraint(mangled);
}

/** The readable name of a C++ or Rust symbol, without types or hashes. Any other name comes back as it is. */
export function demangle(symbol: string): string {
  if (!symbol.startsWith('_Z') && !symbol.startsWith('_R')) return symbol;
  const stub = symbol.endsWith('@plt') ? '@plt' : '';
  const mangled = symbol.slice(0, symbol.length - stub.length);
  const name = mangled.startsWith('_R')
    ? demangleRust(mangled)
    : (demangleLegacyRust(mangled) ?? demangleItanium(mangled));
  return (name || mangled) + stub;
}
