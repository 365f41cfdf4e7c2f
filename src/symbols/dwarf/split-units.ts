// Finds the .dwo files of -gsplit-dwarf. libdw is given each as an open file, and opens no path of the binary's.
import { basename, dirname, isAbsolute } from 'node:path';
import type { DwarfParts } from '../../native/names';
import { isTrustedUser } from '../../system/pinned-path';
import { RegularFile } from '../../system/regular-file';
import { ShortageWatch } from '../../system/shortage';

export interface DwarfHome {
  /** The file that holds the skeletons. */
  holder: RegularFile;
  /** Folders that stand for the root of the machine, or ''. */
  roots: readonly string[];
  /** The user who chose the paths. */
  author: number;
}

/** A clause that says why not, if it fails. */
function join(
  native: DwarfParts,
  index: number,
  path: string,
  { holder, roots, author }: DwarfHome,
): string | undefined {
  const shortages = new ShortageWatch();
  const built = isAbsolute(path) ? roots.map((root) => root + path) : [];
  const beside = [...(isAbsolute(path) ? [] : [path]), basename(path)].map((end) => `${dirname(holder.path)}/${end}`);
  for (const candidate of [...built, ...beside]) {
    const file = RegularFile.open(candidate, { namedBy: author });
    if (!file) continue;
    try {
      // What it holds decides where a probe goes.
      if (!isTrustedUser(file.owner) && file.owner !== holder.owner) return `${candidate} belongs to another user`;
      if (native.joinSplitUnit(index, file.fd)) return undefined;
      return `${candidate} is of another build, or libdw cannot read it`;
    } finally {
      file.close();
    }
  }
  return shortages.cause() ?? `${path} was not found, and .dwp packages are not read`;
}

/** Reads a binary's DWARF with all its split units. Gives a clause that says what is missing, if anything is. */
export function completeDwarf(native: DwarfParts, home: DwarfHome): string | undefined {
  const { problem, splitUnits } = native.readDwarf();
  if (problem) return problem;
  const failures = splitUnits.flatMap(
    ({ name, folder }, index) =>
      join(native, index, isAbsolute(name) || !folder ? name : `${folder}/${name}`, home) ?? [],
  );
  if (failures.length === 0) return undefined;
  return `its DWARF is split, and ${failures.length} of its ${splitUnits.length} .dwo files cannot be used: ${String(failures[0])}`;
}
