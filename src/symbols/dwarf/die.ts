import { join, normalize } from 'node:path';
import type { AttributeValue, DebugInfo, Locations } from '../../native/debug-info';
import { At } from './constants';

export interface Range {
  start: number;
  end: number;
}

/** A damaged file may have a cycle of references. */
export const LONGEST_CHAIN = 64;

/** The DWARF of one file. Each DIE is one object, so `===` compares them. */
export class Dwarf {
  private readonly dies: (Die | undefined)[] = [];

  constructor(readonly native: DebugInfo) {}

  die(id: number): Die {
    return (this.dies[id] ??= new Die(this, id));
  }

  all(ids: Uint32Array): Die[] {
    return Array.from(ids, (id) => this.die(id));
  }

  units(): Die[] {
    return this.all(this.native.units());
  }

  /** The DIEs with one of these tags whose name or linkage name holds `part`. */
  find(tags: readonly number[], part: string, unit?: Die): Die[] {
    return this.all(this.native.find(unit?.id, Int32Array.from(tags), part));
  }
}

/** A debugging information entry. What it lacks, it inherits from the abstract DIE or declaration that it completes. */
export class Die {
  readonly tag: number;
  private known: { children?: Die[]; ancestors?: Die[]; ranges?: Range[]; lineage?: Die[]; files?: string[] } = {};

  constructor(
    readonly dwarf: Dwarf,
    readonly id: number,
  ) {
    this.tag = dwarf.native.tag(id);
  }

  get children(): Die[] {
    return (this.known.children ??= this.dwarf.all(this.dwarf.native.children(this.id)));
  }

  /** From the parent up to the unit. */
  get ancestors(): Die[] {
    return (this.known.ancestors ??= this.dwarf.all(this.dwarf.native.ancestors(this.id)));
  }

  get unit(): Die {
    return this.ancestors.at(-1) ?? this;
  }

  /** Itself, then each DIE that it inherits from. */
  get lineage(): Die[] {
    if (this.known.lineage) return this.known.lineage;
    const lineage: Die[] = [this];
    for (const die of lineage) {
      const next = die.own(At.abstractOrigin) ?? die.own(At.specification);
      if (typeof next === 'number' && lineage.length < LONGEST_CHAIN) lineage.push(this.dwarf.die(next));
    }
    return (this.known.lineage = lineage);
  }

  get ranges(): Range[] {
    return (this.known.ranges ??= pairs(this.dwarf.native.ranges(this.id)));
  }

  get name(): string | undefined {
    return this.text(At.name);
  }

  get type(): Die | undefined {
    const type = this.reference(At.type);
    // With -fdebug-types-section a stub stands for the type.
    return type?.reference(At.signature) ?? type;
  }

  /** Of a unit: its source files, by the numbers that DIEs and line tables give them. */
  get files(): string[] {
    if (this.known.files) return this.known.files;
    const folder = this.text(At.compileFolder) ?? '';
    // libdw has already put the folder before some, which shows only if that is a relative path too.
    const whole = (path: string): boolean => path.startsWith('/') || path.startsWith(`${folder}/`);
    const paths = this.dwarf.native.files(this.id);
    return (this.known.files = paths.map((path = '') => (whole(path) ? normalize(path) : join(folder, path))));
  }

  own(name: number): AttributeValue {
    return this.dwarf.native.attribute(this.id, name);
  }

  /** The first of its lineage that has the attribute. */
  holderOf(name: number): Die | undefined {
    return this.lineage.find((die) => die.own(name) !== undefined);
  }

  attribute(name: number): AttributeValue {
    return this.own(name) ?? this.holderOf(name)?.own(name);
  }

  text(name: number): string | undefined {
    const value = this.attribute(name);
    return typeof value === 'string' ? value : undefined;
  }

  number(name: number): number | undefined {
    const value = this.attribute(name);
    return typeof value === 'bigint' ? Number(value) : undefined;
  }

  reference(name: number): Die | undefined {
    const value = this.attribute(name);
    return typeof value === 'number' ? this.dwarf.die(value) : undefined;
  }

  file(name: typeof At.declFile | typeof At.callFile): string | undefined {
    const holder = this.holderOf(name);
    return holder?.unit.files[holder.number(name) ?? -1];
  }

  locations(name: number): Locations {
    return this.dwarf.native.locations(this.id, name);
  }

  contains(address: number): boolean {
    return this.ranges.some(({ start, end }) => start <= address && address < end);
  }
}

function pairs(bounds: Float64Array): Range[] {
  return Array.from({ length: bounds.length / 2 }, (_, at) => ({
    start: bounds[2 * at] ?? 0,
    end: bounds[2 * at + 1] ?? 0,
  }));
}

/** Remembers what `compute` gave for each DIE. */
export function perDie<Result>(compute: (die: Die) => Result): (die: Die) => Result {
  const results = new WeakMap<Die, Result>();
  return (die) => {
    if (!results.has(die)) results.set(die, compute(die));
    return results.get(die) as Result;
  };
}
