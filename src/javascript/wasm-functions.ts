// V8 names the code of WebAssembly by its function's index and tier, and does not say which module it is from.

export interface CodeAddress {
  start: number;
  /** The start of the mapping that holds it. */
  region: number;
}

interface Compiled {
  region: number;
  baseline?: number;
  optimized?: number;
}

/**
 * Tells apart functions of different modules that share a name and index. A module lies within one mapping, though the
 * kernel may merge adjacent mappings. Each function has at most one piece of code per tier, with the baseline code at
 * the lower address.
 */
export class WasmFunctions {
  private readonly byKey = new Map<string, Compiled[]>();

  /** Gives the same number for all the code of one function. */
  identify(key: string, isOptimized: boolean, { start, region }: CodeAddress): number {
    const known = this.byKey.get(key) ?? [];
    this.byKey.set(key, known);
    const tier = isOptimized ? 'optimized' : 'baseline';
    const distance = (fn: Compiled): number => {
      if (fn[tier] !== undefined) return fn[tier] === start ? 0 : Infinity;
      const apart = isOptimized ? start - (fn.baseline ?? 0) : (fn.optimized ?? 0) - start;
      return fn.region === region && apart > 0 ? apart : Infinity;
    };
    let nearest: Compiled | undefined;
    for (const fn of known) if (distance(fn) < (nearest ? distance(nearest) : Infinity)) nearest = fn;
    if (!nearest) known.push((nearest = { region }));
    nearest[tier] = start;
    return known.indexOf(nearest);
  }
}
