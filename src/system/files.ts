import { readdirSync, readFileSync } from 'node:fs';

/** The trimmed text of a small kernel file, or undefined where it is absent or not ours to read. */
export function readKernelFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim();
  } catch {
    return undefined;
  }
}

export function readKernelNumber(path: string): number | undefined {
  const text = readKernelFile(path);
  return text && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** The sorted names in a kernel folder; none where it is absent or not ours to read. */
export function listKernelFolder(path: string): string[] {
  try {
    return readdirSync(path).sort();
  } catch {
    return [];
  }
}

/** A path below /sys. As in perf, SYSFS_PATH names another tree. */
export function sysfsPath(relative: string): string {
  return `${process.env.SYSFS_PATH ?? '/sys'}/${relative}`;
}
