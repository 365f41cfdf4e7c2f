/** A jitdump of `records`: `{ time, start, size, name }` for a load, or `{ time, from, start, size }` for a move. */
function jitdump(records, { bigEndian = false, flags = 0 } = {}) {
  const fields = (...list) =>
    Buffer.concat(
      list.map(([width, value]) => {
        const bytes = Buffer.alloc(8);
        bytes.writeBigUInt64LE(BigInt(value));
        return bigEndian ? bytes.subarray(0, width).reverse() : bytes.subarray(0, width);
      }),
    );
  const words = (...values) => fields(...values.map((value) => [4, value]));
  const longs = (...values) => fields(...values.map((value) => [8, value]));
  const encode = ({ id, time, from, start, size, name }, index) => {
    const body =
      from === undefined
        ? [longs(start, start, size, index), Buffer.from(`${name}\0`), Buffer.alloc(size, 0x90)]
        : [longs(start, from, start, size, index)];
    const rest = Buffer.concat([longs(time), words(1, 1), ...body]);
    return Buffer.concat([words(id ?? (from === undefined ? 0 : 1), rest.length + 8), rest]);
  };
  return Buffer.concat([words(0x4a695444, 1, 40, 62, 0, 1), longs(0, flags), ...records.map(encode)]);
}

module.exports = { jitdump };
