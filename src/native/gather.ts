import { nativeArea } from './addon';

/**
 * Copies pieces of `source` into `target`, one after another from `at`, and returns where they end. Piece N starts at
 * `spans[2 * N]` and has `spans[2 * N + 1]` bytes. The first `count` entries of `ids` choose the pieces, which must fit
 * in `target`.
 */
export type Gather = (
  target: Uint8Array,
  at: number,
  source: Uint8Array,
  spans: Uint32Array,
  ids: Int32Array,
  count: number,
) => number;

export function loadGather(): Gather {
  return (nativeArea('gather') as { gather: Gather }).gather;
}
