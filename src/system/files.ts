import { readdirSync, readFileSync } from 'node:fs';
import { attempt } from './failed-opens';

/** The trimmed text of a small kernel file, or undefined if it is missing or unreadable. */
export function readKernelFile(path: string): string | undefined {
  return attempt(() => readFileSync(path, 'utf8').trim());
}

export function readKernelNumber(path: string): number | undefined {
  const text = readKernelFile(path);
  return text && Number.isFinite(Number(text)) ? Number(text) : undefined;
}

/** The sorted names in a kernel folder. Empty if the folder is missing or unreadable. */
export function listKernelFolder(path: string): string[] {
  return attempt(() => readdirSync(path).sort()) ?? [];
}

/** A path below /sys. As in perf, SYSFS_PATH names another tree. */
export function sysfsPath(relative: string): string {
  return `${process.env.SYSFS_PATH ?? '/sys'}/${relative}`;
}
