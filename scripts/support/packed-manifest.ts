// An install from git needs the script `prepare`. A tarball never runs it, yet npm asks whoever installs one to approve it.
// npm packs package.json as it is on the disk, so for that time a copy without the script takes its place.
import { existsSync, linkSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../bootstrap/shell';
import { BUILD } from './checkout';

const MANIFEST = join(ROOT, 'package.json');
const ORIGINAL = join(BUILD, 'package.json.original');
const PREPARE = /^ *"prepare": .*,\n/m;

export function usePackedManifest(): void {
  const draft = join(BUILD, 'package.json.packed');
  writeFileSync(draft, readFileSync(MANIFEST, 'utf8').replace(PREPARE, ''));
  // With a link and a rename there is a whole manifest at every moment, and the original keeps its time.
  linkSync(MANIFEST, ORIGINAL);
  renameSync(draft, MANIFEST);
}

/** Also after a pack that was interrupted, unless the manifest has been edited since. */
export function restoreManifest(): void {
  if (!existsSync(ORIGINAL)) return;
  const isUntouched = readFileSync(ORIGINAL, 'utf8').replace(PREPARE, '') === readFileSync(MANIFEST, 'utf8');
  if (isUntouched) renameSync(ORIGINAL, MANIFEST);
  rmSync(ORIGINAL, { force: true });
}
