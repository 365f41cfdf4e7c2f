import type { Cache } from '../../system/topology';
import type { ByteReader } from '../byte-reader';
import type { CpuTopology, Features, MemoryTopology } from './types';

export function readVersion(reader: ByteReader, width: 4 | 8): void {
  const at = reader.position;
  const version = width === 4 ? BigInt(reader.u32('version')) : reader.u64('version');
  if (version !== 1n) throw reader.fault('version', at, `is ${version}, but only 1 is known`);
}

/** The feature grew twice, and its length is the only sign of which parts it has. */
export function readCpuTopology(reader: ByteReader, cpuCount: number | undefined): CpuTopology {
  const lists = (name: string): string[] => reader.list(`${name} count`, 4, 4, () => reader.string(`${name} CPUs`));
  const topology: CpuTopology = {
    socketSiblings: lists('socket'),
    threadSiblings: lists('core'),
    dieSiblings: [],
    cpus: [],
  };
  // A record in a pipe may end in padding.
  if (reader.remaining < 8 || cpuCount === undefined) return topology;
  reader.checkCount('CPU count (from NRCPUS)', reader.position, cpuCount, 8);
  topology.cpus = Array.from({ length: cpuCount }, () => ({
    core: reader.i32('core id'),
    socket: reader.i32('socket id'),
  }));
  if (reader.remaining < 8) return topology;
  topology.dieSiblings = lists('die');
  if (topology.dieSiblings.length > 0) for (const cpu of topology.cpus) cpu.die = reader.i32('die id');
  return topology;
}

export function readNumaNodes(reader: ByteReader): Features['numaNodes'] {
  return reader.list('node count', 4, 24, () => ({
    node: reader.u32('node'),
    totalKb: reader.number64('total memory'),
    freeKb: reader.number64('free memory'),
    cpus: reader.string('CPU list'),
  }));
}

export function readCaches(reader: ByteReader): Cache[] {
  readVersion(reader, 4);
  return reader.list('cache count', 4, 28, () => ({
    level: reader.u32('level'),
    lineSize: reader.u32('line size'),
    sets: reader.u32('sets'),
    ways: reader.u32('ways'),
    type: reader.string('type'),
    size: reader.string('size'),
    cpus: reader.string('CPU list'),
  }));
}

/** A count of bits, then as many 64-bit words as they need. */
function readBitmap(reader: ByteReader): { blockCount: number; blocks: Uint8Array } {
  const blockCount = reader.number64('bitmap size', Math.max(0, Math.floor(reader.remaining / 8) - 1) * 64);
  const words = Buffer.from(reader.slice(Math.ceil(blockCount / 64) * 8, 'bitmap'));
  if (!reader.littleEndian) words.swap64();
  const blocks = new Uint8Array(words.subarray(0, Math.ceil(blockCount / 8)));
  if (blockCount % 8 !== 0) blocks[blocks.length - 1] = (blocks.at(-1) ?? 0) & ((1 << (blockCount % 8)) - 1);
  return { blockCount, blocks };
}

export function readMemoryTopology(reader: ByteReader): MemoryTopology {
  readVersion(reader, 8);
  const blockSize = reader.u64('block size');
  const nodes = reader.list('node count', 8, 24, () => {
    const node = reader.number64('node');
    reader.u64('node size');
    return { node, ...readBitmap(reader) };
  });
  return { blockSize, nodes };
}
