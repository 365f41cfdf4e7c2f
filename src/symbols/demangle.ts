import { demangleCpp } from '../native/names';

/** The readable name of a C++ or Rust symbol, without types or hashes. Any other name comes back as it is. */
export function demangle(symbol: string): string {
  if (!symbol.startsWith('_Z') && !symbol.startsWith('_R')) return symbol;
  const stub = symbol.endsWith('@plt') ? '@plt' : '';
  const mangled = symbol.slice(0, symbol.length - stub.length);
  return (demangleCpp(mangled) || mangled) + stub;
}
