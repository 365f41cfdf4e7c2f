// Changes files in a cache in the home folder. Under sudo that folder may be another user's, who may have put links in
// it.
import { readdir, rmdir, unlink } from 'node:fs/promises';
import { basename, dirname } from 'node:path';
import { errorCode } from '../base/errors';
import { PinnedPath } from '../system/pinned-path';
import { replaceFile } from '../system/replace-file';

/** A cache may hold what others must not read. */
const PRIVATE_FOLDER = 0o700;

/** The last step is a rename, so other processes never see half a file. */
export async function replaceInCache(path: string, create: (temporary: string) => Promise<void>): Promise<void> {
  const folder = PinnedPath.makeFolder(dirname(path), PRIVATE_FOLDER);
  try {
    await replaceFile(`${folder.path}/${basename(path)}`, create);
  } finally {
    folder.close();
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
