// The formats of the recorded tracepoints, so that their fields can be decoded on another machine.
import { readFileSync } from 'node:fs';
import { ioError } from '../../base/errors';
import { TRACING_MAGIC } from '../format';
import { ByteWriter } from './byte-writer';

const VERSION = '0.6';
const LITTLE_ENDIAN = 0;
const LONG_SIZE = 8;

export interface TracepointName {
  system: string;
  name: string;
}

function readOrEmpty(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch {
    return Buffer.alloc(0);
  }
}

/** `root` is where tracefs is mounted. */
export function encodeTracingData(root: string, tracepoints: readonly TracepointName[], pageSize: number): Buffer {
  const out = new ByteWriter().bytes(Buffer.from(TRACING_MAGIC, 'latin1')).text(VERSION);
  out.u8(LITTLE_ENDIAN).u8(LONG_SIZE).u32(pageSize);

  const writeFile = (relative: string): void => {
    const path = `${root}/events/${relative}`;
    try {
      const bytes = readFileSync(path);
      out.u64(bytes.length).bytes(bytes);
    } catch (error) {
      throw ioError(`read ${path}`, error);
    }
  };
  const writeFormats = (system: string): void => {
    const names = new Set(tracepoints.filter((tracepoint) => tracepoint.system === system).map(({ name }) => name));
    out.list([...names], (name) => {
      writeFile(`${system}/${name}/format`);
    });
  };

  for (const header of ['header_page', 'header_event']) {
    out.text(header);
    writeFile(header);
  }
  writeFormats('ftrace');
  const systems = new Set(tracepoints.map(({ system }) => system).filter((system) => system !== 'ftrace'));
  out.list([...systems], (system) => {
    out.text(system);
    writeFormats(system);
  });

  // Kernel symbols and task names stay empty: the recording has both in other forms.
  const constantStrings = readOrEmpty(`${root}/printk_formats`);
  return out.u32(0).u32(constantStrings.length).bytes(constantStrings).u64(0).finish();
}
