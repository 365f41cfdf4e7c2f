// Builds recordings byte by byte in either byte order. It shares no code with the product, and tests check it with perf.
const cat = (...parts) => Buffer.concat(parts.flat(Infinity));
const zeros = (size) => Buffer.alloc(size);
const padded = (text, alignment = 8) =>
  Buffer.concat([Buffer.from(text)], (Math.floor(Buffer.byteLength(text) / alignment) + 1) * alignment);

const ZSTD_FRAME_START = Buffer.from([0x28, 0xb5, 0x2f, 0xfd, 0x00, 0x50]);

/** A zstd block that stores `bytes` as they are or, with `times`, repeats one byte. */
function zstdBlock(bytes, times) {
  const header = zeros(3);
  header.writeUIntLE(times === undefined ? bytes.length << 3 : (times << 3) | 2, 0, 3);
  return cat(header, bytes);
}

function builder(littleEndian = true) {
  const integers =
    (size) =>
    (...values) =>
      cat(
        values.flat().map((value) => {
          const hex = BigInt.asUintN(size * 8, BigInt(value)).toString(16);
          const bytes = Buffer.from(hex.padStart(size * 2, '0'), 'hex');
          return littleEndian ? bytes.reverse() : bytes;
        }),
      );
  const [u8, u16, u32, u64] = [1, 2, 4, 8].map(integers);

  /** A 64-bit word of C bit fields, each [position, width, value], as this byte order's compiler lays them out. */
  const bitFields = (...fields) =>
    u64(
      fields.reduce(
        (word, [at, width, value]) => word | (BigInt(value) << BigInt(littleEndian ? at : 64 - at - width)),
        0n,
      ),
    );

  const string = (text) => cat(u32(padded(text, 64).length), padded(text, 64));
  const strings = (...texts) => cat(u32(texts.length), texts.map(string));

  function attr({ size = 128, type = 1, config = 0, period = 1000, sampleType = 7, flags = [18], ...more } = {}) {
    const { readFormat = 0, precise = 0, branchType = 0, userRegs = 0, stack = 0, intrRegs = 0, config3 = 0 } = more;
    const start = [u32(type, size), u64(config, period, sampleType, readFormat)];
    const bits = bitFields([15, 2, precise], ...flags.map((bit) => [bit, 1, 1]));
    const rest = [zeros(24), u64(branchType, userRegs), u32(stack, 0), u64(intrRegs), zeros(24), u64(config3)];
    return Buffer.concat([start, bits, rest].flat(), size);
  }

  function record(type, misc, ...body) {
    const bytes = cat(body);
    return cat(u32(type), u16(misc, bytes.length + 8), bytes);
  }

  /** These two suit the default attr. */
  const sample = (time, ip = 0x1000) => record(9, 2, u64(ip), u32(10, 11), u64(time));
  const round = () => record(68, 0);

  const magic = u64(0x32454c4946524550n);

  /** `features` maps each bit to its bytes. `dataSize` is what the header claims. */
  function file({
    events = [{ attr: attr(), ids: [1] }],
    records = [sample(1)],
    features = {},
    dataSize,
    longSize = 8,
  } = {}) {
    const ids = cat(events.map((event) => u64(event.ids)));
    let idsAt = 104;
    const entries = cat(
      events.map((event) => [
        event.attr,
        u64((idsAt += event.ids.length * 8) - event.ids.length * 8, event.ids.length * 8),
      ]),
    );
    const data = cat(records);
    const dataAt = 104 + ids.length + entries.length;
    const bits = Object.keys(features).map(Number);
    const bitmap = bits.reduce((all, bit) => all | (1n << BigInt(bit)), 0n);
    const words = Array.from({ length: 32 / longSize }, (_, index) => bitmap >> BigInt(index * longSize * 8));
    const payloads = bits.map((bit) => cat(features[bit]));
    let at = dataAt + data.length + bits.length * 16;
    const table = payloads.map(({ length }) => u64((at += length) - length, length));
    const sections = u64(104 + ids.length, entries.length, dataAt, dataSize ?? data.length, 0, 0);
    const header = [magic, u64(104, events[0].attr.length + 16), sections, integers(longSize)(words)];
    return cat(header, ids, entries, data, table, payloads);
  }

  function pipe({ events = [{ attr: attr(), ids: [1] }], records = [sample(1)], features = {} } = {}) {
    const { 1: tracing, ...others } = features;
    const payload = tracing && Buffer.concat([tracing], Math.ceil(tracing.length / 8) * 8);
    return cat(
      magic,
      u64(16),
      events.map((event) => record(64, 0, event.attr, u64(event.ids))),
      Object.entries(others).map(([bit, bytes]) => record(80, 0, u64(bit), bytes)),
      payload ? [record(66, 0, u32(payload.length)), payload] : [],
      records,
    );
  }

  /** The records as one zstd stream, cut every `step` bytes into records of type 81 or 83. */
  function compressed(records, type = 81, step = 50) {
    const bytes = cat(records);
    return Array.from({ length: Math.ceil(bytes.length / step) }, (_, index) => {
      const piece = cat(
        index === 0 ? ZSTD_FRAME_START : [],
        zstdBlock(bytes.subarray(index * step, (index + 1) * step)),
      );
      return type === 81 ? record(81, 0, piece) : record(83, 0, u64(piece.length), piece, zeros(-piece.length & 7));
    });
  }

  return {
    littleEndian,
    u8,
    u16,
    u32,
    u64,
    bitFields,
    string,
    strings,
    attr,
    record,
    sample,
    round,
    file,
    pipe,
    compressed,
  };
}

module.exports = { builder, cat, zeros, padded, zstdBlock, ZSTD_FRAME_START };
