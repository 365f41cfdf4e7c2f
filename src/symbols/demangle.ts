import { demangleCpp } from '../native/names';
import { demangleLegacyRust, demangleRust } from './rust-demangle';

/** The readable name of a C++ or Rust symbol, without types or hashes. Any other name comes back as it is. */
export function demangle(symbol: string): string {
  if (!symbol.startsWith('_Z') && !symbol.startsWith('_R')) return symbol;
  const stub = symbol.endsWith('@plt') ? '@plt' : '';
  const mangled = symbol.slice(0, symbol.length - stub.length);
  const name = mangled.startsWith('_R') ? demangleRust(mangled) : (demangleLegacyRust(mangled) ?? demangleCpp(mangled));
  return (name || mangled) + stub;
}
