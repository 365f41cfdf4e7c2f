import { closeSync, rmSync } from 'node:fs';
import { ioError } from '../../base/errors';
import { checkCreatable, createFile, isStream, openStream } from '../../record/destination';
import { print, writeAll } from './output';

export const STANDARD_OUTPUT = '-';

/** For a result that comes only after long work. */
export function checkWritable(path: string): void {
  if (path !== STANDARD_OUTPUT && !isStream(path)) checkCreatable(path);
}

/** Writes with the care that a recording gets: an earlier file becomes PATH.old, and half a file is not left. */
export async function writeResult(path: string, chunks: AsyncIterable<Uint8Array> | Iterable<string>): Promise<void> {
  if (path === STANDARD_OUTPUT) {
    for await (const chunk of chunks) print(chunk);
    return;
  }
  const file = isStream(path) ? { fd: openStream(path), path: undefined } : createFile(path);
  try {
    for await (const chunk of chunks) writeAll(file.fd, chunk);
  } catch (error) {
    if (file.path === undefined) throw error;
    rmSync(file.path, { force: true });
    throw ioError(`write ${path}`, error);
  } finally {
    closeSync(file.fd);
  }
}
