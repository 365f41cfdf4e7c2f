// `perf record --threads` and `--kcore` write a folder: an ordinary recording named "data", and beside it files of
// bare records named "data.0", "data.1" and so on.
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ioError } from '../base/errors';
import type { Segment } from './framer';
import { openPath } from './input';

/** The file that holds the header, if `path` is such a folder. */
export function mainFileOf(path: string): string | undefined {
  const main = join(path, 'data');
  return path !== '' && existsSync(main) ? main : undefined;
}

/** Adds each file to `segments` as it is opened, so that the caller can close them whatever happens. */
export async function openRecordFiles(folder: string, segments: Segment[]): Promise<void> {
  let names: string[];
  try {
    names = readdirSync(folder).filter((name) => /^data\.\d+$/.test(name));
  } catch (error) {
    throw ioError(`list ${folder}`, error);
  }
  for (const name of names.sort((a, b) => a.length - b.length || (a < b ? -1 : 1))) {
    const source = await openPath(join(folder, name), false);
    segments.push({ source, offset: 0, size: source.size ?? 0, origin: ` of ${name}` });
  }
}
