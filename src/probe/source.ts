import { join } from 'node:path';
import { RegularFile } from '../system/regular-file';
import { sourceLines } from '../system/text-file';

const LARGEST_SOURCE = 64 << 20;

/**
 * The lines of a source file, if the user `namedBy` could read it too. It tries ever shorter suffixes of the path under
 * `directory`, and then the path itself.
 */
export function readSource(path: string, directory: string | undefined, namedBy: number): string[] | undefined {
  const parts = path.split('/');
  const moved = directory === undefined ? [] : parts.map((_, at) => join(directory, ...parts.slice(at)));
  for (const candidate of [...moved, path]) {
    const file = RegularFile.open(candidate, { namedBy });
    const bytes = file && file.size <= LARGEST_SOURCE ? file.read(0, file.size) : undefined;
    file?.close();
    const lines = bytes && sourceLines(bytes);
    if (lines) return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
  }
  return undefined;
}

export const MOVED_SOURCE_HINT = 'Give the folder that holds it with -s.';
