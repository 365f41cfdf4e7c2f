type Column = Int32Array | Uint8Array | Float64Array;

/** A copy of `column` with room for `length` rows. */
export function resized<T extends Column>(column: T, length: number): T {
  const larger = new (column.constructor as new (length: number) => T)(length);
  larger.set(column);
  return larger;
}

/** Folds one more 32-bit value into a hash whose low bits are as good as its high ones. */
export function mix(hash: number, value: number): number {
  const mixed = Math.imul(hash ^ value, 0x9e3779b1);
  return mixed ^ (mixed >>> 15);
}

/** Gives each distinct key one item, whose id is its index in `list`. */
export class Interner<Key, Item> {
  private readonly ids = new Map<Key, number>();

  constructor(readonly list: Item[] = []) {}

  id(key: Key, create: (id: number) => Item): number {
    let id = this.ids.get(key);
    if (id === undefined) {
      id = this.list.push(create(this.list.length)) - 1;
      this.ids.set(key, id);
    }
    return id;
  }

  /** For hot paths, where making the function that `item` takes would cost more than the look-up. */
  known(key: Key): Item | undefined {
    const id = this.ids.get(key);
    return id === undefined ? undefined : this.list[id];
  }

  item(key: Key, create: (id: number) => Item): Item {
    return this.list[this.id(key, create)] as Item;
  }
}
