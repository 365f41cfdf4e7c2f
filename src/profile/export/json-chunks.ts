import { jsonText } from '../../base/json-text';
import { BATCH } from './selection';

/** An array whose items are made only as they are written. */
export class LazyArray {
  constructor(
    readonly length: number,
    readonly item: (index: number) => unknown,
  ) {}

  static of<Item>(items: readonly Item[], convert: (item: Item) => unknown = (item) => item): LazyArray {
    return new LazyArray(items.length, (index) => convert(items[index] as Item));
  }
}

/** Items that are large themselves, and may hold a `LazyArray`. */
export class LazyList {
  constructor(readonly items: Iterable<unknown>) {}
}

/** JSON in pieces, as the whole may be longer than a string can be. Only objects and lists are searched for lazy parts. */
export function* jsonChunks(value: unknown): Generator<string> {
  let separator = '';
  if (value instanceof LazyArray) {
    yield '[';
    for (let start = 0; start < value.length; start += BATCH, separator = ',') {
      const length = Math.min(BATCH, value.length - start);
      yield separator + jsonText(Array.from({ length }, (_, index) => value.item(start + index))).slice(1, -1);
    }
    yield ']';
  } else if (value instanceof LazyList) {
    yield '[';
    for (const item of value.items) {
      yield separator;
      yield* jsonChunks(item);
      separator = ',';
    }
    yield ']';
  } else if (typeof value === 'object' && value !== null && !Array.isArray(value)) {
    yield '{';
    for (const [key, member] of Object.entries(value)) {
      if (member === undefined) continue;
      yield `${separator}"${key}":`;
      yield* jsonChunks(member);
      separator = ',';
    }
    yield '}';
  } else yield jsonText(value);
}
