import type { ByteReader } from '../byte-reader';
import type { BpfProgram } from './types';

/** Offsets in the kernel's struct bpf_prog_info. perf turns its pointers into offsets into the data that follows. */
const INFO = { name: 64, functionCount: 104, end: 128 };
const NAME_SIZE = 16;
/** perf's bits for the arrays that it stored. */
const HAS_ADDRESSES_AND_LENGTHS = (1n << 3n) | (1n << 4n);

function readFunctions(info: ByteReader, data: ByteReader): BpfProgram['functions'] {
  info.position = INFO.functionCount;
  const count = Math.min(info.u32('function count'), info.u32('function length count'));
  const addressesAt = info.number64('function addresses', data.end);
  const lengthsAt = info.number64('function lengths', data.end);
  data.position = addressesAt;
  data.checkCount('function count', addressesAt, count, 8);
  const addresses = Array.from({ length: count }, () => data.u64('function address'));
  data.position = lengthsAt;
  return addresses.map((address) => ({ address, size: data.u32('function length') }));
}

export function readBpfPrograms(reader: ByteReader): BpfProgram[] {
  return reader.list('program count', 4, 32, () => {
    const infoSize = reader.u32('info size');
    const dataSize = reader.u32('data size');
    const arrays = reader.u64('array mask');
    const info = reader.part(infoSize, 'program info');
    const data = reader.part(dataSize, 'program data');
    const type = info.u32('program type');
    const id = info.u32('program id');
    const tag = info.slice(8, 'program tag').toString('hex');
    if (infoSize < INFO.end) return { id, type, tag, name: '', functions: [] };
    info.position = INFO.name;
    const name = info.text(NAME_SIZE, 'program name');
    const stored = (arrays & HAS_ADDRESSES_AND_LENGTHS) === HAS_ADDRESSES_AND_LENGTHS;
    return { id, type, tag, name, functions: stored ? readFunctions(info, data) : [] };
  });
}
