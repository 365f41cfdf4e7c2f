// Changes to a cache in the home folder, which under sudo may be another user's, with their links in it.
import { randomUUID } from 'node:crypto';
import { readdir, rename, rm, rmdir, unlink } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { errorCode } from '../base/errors';
import { PinnedPath } from '../system/pinned-path';

/** A cache may hold what others must not read. */
const PRIVATE_FOLDER = 0o700;

/** It ends with a rename, so that those who work side by side see whole files only. */
export async function replaceInCache(path: string, create: (temporary: string) => Promise<void>): Promise<void> {
  const folder = PinnedPath.makeFolder(dirname(path), PRIVATE_FOLDER);
  const target = `${folder.path}/${basename(path)}`;
  const temporary = `${target}.${randomUUID()}`;
  try {
    await create(temporary);
    await rename(temporary, target);
  } finally {
    await rm(temporary, { force: true }).finally(() => {
      folder.close();
    });
  }
}

/** Removes a link, a file, or a folder with the files in it. It follows no link there and goes no deeper. */
export async function removeFromCache(path: string): Promise<void> {
  let folder: PinnedPath | undefined;
  let entry: PinnedPath | undefined;
  try {
    folder = PinnedPath.reach(dirname(path));
    entry = PinnedPath.at(`${folder.path}/${basename(path)}`, false);
    const isFolder = entry.stats.isDirectory();
    for (const name of isFolder ? await readdir(entry.path) : []) await unlink(`${entry.path}/${name}`);
    await (isFolder ? rmdir : unlink)(entry.name);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
  } finally {
    entry?.close();
    folder?.close();
  }
}
