import { readdirSync, statSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { Failure, ROOT } from '../bootstrap/shell';

export const BUILD = join(ROOT, 'build');
export const NODE_API_INCLUDE = join(ROOT, 'node_modules', 'node-api-headers', 'include');

/** The path of a program that an npm package provides. */
export const tool = (name: string): string => join(ROOT, 'node_modules', '.bin', name);

/** The files at or below a path, if any. Relative paths start at the checkout. */
export function filesIn(path: string): string[] {
  const found = statSync(resolve(ROOT, path), { throwIfNoEntry: false });
  if (!found?.isDirectory()) return found ? [path] : [];
  return readdirSync(resolve(ROOT, path), { withFileTypes: true })
    .flatMap((entry) => (entry.isDirectory() ? filesIn(join(path, entry.name)) : join(path, entry.name)))
    .sort();
}

/** The files FOLDER/NAME.SUFFIX for the given names or paths, or all of them if none is given. */
export function selectFiles(folder: string, suffix: string, names: readonly string[]): string[] {
  const files = filesIn(folder).filter((file) => file.endsWith(suffix));
  if (names.length === 0) return files;
  return names.map((name) => {
    const found = files.find((file) => basename(file, suffix) === basename(name, suffix));
    if (found) return found;
    throw new Failure(`'${name}' is not one of: ${files.map((file) => basename(file, suffix)).join(', ')}`);
  });
}
