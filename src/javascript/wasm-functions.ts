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
 * Tells apart the functions of one name and index. A module lies in one mapping, though the kernel joins neighbours, and
 * has at most one piece of code for each tier of a function, with the baseline one first.
 */
export class WasmFunctions {
  private readonly byKey = new Map<string, Compiled[]>();

  /** Equal for the code of one function. */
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
