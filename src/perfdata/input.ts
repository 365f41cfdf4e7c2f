import { closeSync, constants, fstatSync, type Stats } from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { errorCode, invalidArgument, ioError, PerfError } from '../base/errors';
import { PinnedPath } from '../system/pinned-path';
import { FileSource, readDescriptor, type Source } from './source';
import { StreamSource } from './stream-source';

/** A path, an open descriptor (which stays open), or a stream of bytes. */
export type PerfDataInput = string | number | AsyncIterable<Uint8Array>;

const PIPE_READ_SIZE = 1 << 18;

async function* piecesOf(fd: number): AsyncGenerator<Uint8Array> {
  const buffer = Buffer.allocUnsafe(PIPE_READ_SIZE);
  for (;;) {
    try {
      const { bytesRead } = await readDescriptor(fd, buffer, 0, buffer.length, null);
      if (bytesRead === 0) return;
      yield buffer.subarray(0, bytesRead);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      await setTimeout(1);
    }
  }
}

function notAFile(name: string, stats: Stats): PerfError {
  const kind = stats.isDirectory() ? 'a folder' : stats.isSocket() ? 'a socket' : 'a device';
  return new PerfError('ERR_NOT_PERF_DATA', `${name} is ${kind}, not a perf.data file`);
}

/** Opens a regular file or, if allowed, a FIFO. Never a device, where opening alone can have an effect. */
export async function openPath(path: string, allowFifo: boolean): Promise<Source> {
  let fd: number | undefined;
  try {
    fd = PinnedPath.at(path).use((input) => {
      if (!input.stats.isFile() && !(allowFifo && input.stats.isFIFO())) throw notAFile(path, input.stats);
      if (input.isKernelFile)
        throw new PerfError('ERR_NOT_PERF_DATA', `${path} is a kernel file, not a perf.data file`);
      if (!input.isForeignFifo) return input.open(constants.O_RDONLY | constants.O_NONBLOCK);
      throw new PerfError('ERR_FOREIGN_FILE', `${path} is another user's FIFO`, { hint: 'Give it as standard input.' });
    });
    const stats = fstatSync(fd);
    if (stats.isFile()) return new FileSource(path, fd, stats.size, true, stats.mtime);
    // A socket waits for the writer in the event loop, where closing can end the wait.
    const { Socket } = await import('node:net');
    return new StreamSource(path, new Socket({ fd, writable: false }));
  } catch (error) {
    if (fd !== undefined) closeSync(fd);
    throw ioError(`open ${path}`, error);
  }
}

function openDescriptor(fd: number): Source {
  const name = fd === 0 ? 'standard input' : `descriptor ${fd}`;
  try {
    const stats = fstatSync(fd);
    if (stats.isFile()) return new FileSource(name, fd, stats.size, false, stats.mtime);
    if (stats.isFIFO() || stats.isSocket()) return new StreamSource(name, piecesOf(fd));
    throw notAFile(name, stats);
  } catch (error) {
    throw ioError(`read ${name}`, error);
  }
}

export async function openSource(input: PerfDataInput): Promise<Source> {
  if (typeof input === 'string') return openPath(input, true);
  if (typeof input === 'number') return openDescriptor(input);
  if (Symbol.asyncIterator in Object(input)) return new StreamSource('the stream', input);
  throw invalidArgument('a recording is given as a path, a file descriptor or a stream');
}
