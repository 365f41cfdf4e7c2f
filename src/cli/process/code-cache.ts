// V8 trusts bytecode as it does the script itself. So it is kept only where nobody can write who could not already run
// code as this user: in the package by the package's owner, and else in the user's own cache folder.
import {
  closeSync,
  constants,
  existsSync,
  fstatSync,
  lstatSync,
  mkdirSync,
  openSync,
  readSync,
  type Stats,
  statSync,
} from 'node:fs';
import { basename, dirname } from 'node:path';
import { Script } from 'node:vm';
import { replaceContent } from '../../system/replace-file';

/** The first line of a script: "// " and a hash of the rest. It ends the cache, after a byte that counts the options. */
const STAMP_LENGTH = 67;
/** Memory that is never touched costs nothing. */
const LARGEST_FILE = 4 << 20;
const WRITABLE_BY_OTHERS = 0o022;

/** For a run whose bytecode is not worth keeping. */
export const NEVER_KEPT = 255;

/**
 * Runs a script with the bytecode that V8 made for it before, and returns its value. That holds only the functions
 * that ran, so a run replaces what one with more options has left. `optionCount` goes from 0 to NEVER_KEPT.
 */
export function runWithCodeCache(filename: string, packageRoot: string, optionCount = 0): unknown {
  // Both files pass through one buffer, since touching fresh memory is much of the time that this takes.
  const buffer = Buffer.allocUnsafeSlow(LARGEST_FILE);
  const source = buffer.toString('latin1', 0, readInto(buffer, filename));
  const stamp = source.slice(0, STAMP_LENGTH);
  const read = (file: string | undefined, accept?: (stats: Stats) => boolean): Buffer | undefined => {
    try {
      const end = file && existsSync(file) ? readInto(buffer, file, accept) - STAMP_LENGTH : 0;
      const isCurrent = end > 1 && buffer.toString('latin1', end, end + STAMP_LENGTH) === stamp;
      return isCurrent && (buffer[end - 1] ?? 0) <= optionCount ? buffer.subarray(0, end - 1) : undefined;
    } catch {
      return undefined;
    }
  };

  // V8 refuses bytecode that was made under other flags, as when this command is recorded. It must not replace the usual.
  const variant = process.execArgv.length > 0 || process.env.NODE_OPTIONS ? '-options' : '';
  const name = `code-cache-${basename(filename, '.js')}-${process.version}-${process.arch}${variant}`;
  const inPackage = `${packageRoot}/build/${name}`;
  let script: Script | undefined;
  for (const find of [() => read(inPackage), () => read(userCacheFile(name), isPrivate)]) {
    const cachedData = find();
    script = cachedData && new Script(source, { filename, cachedData });
    if (script?.cachedDataRejected === false) return script.runInThisContext();
  }

  const compiled = script ?? new Script(source, { filename });
  // By then it also holds the functions that were compiled on their first call.
  process.once('exit', (status) => {
    if (status !== 0 || optionCount === NEVER_KEPT) return;
    const bytes = Buffer.concat([compiled.createCachedData(), Buffer.of(optionCount), Buffer.from(stamp, 'latin1')]);
    const inHome = save(inPackage, bytes) ? undefined : userCacheFile(name);
    if (inHome) save(inHome, bytes);
  });
  return compiled.runInThisContext();
}

/** None in another user's home, as under sudo: they could move or link a file of ours into its place. */
function userCacheFile(name: string): string | undefined {
  const { XDG_CACHE_HOME = '', HOME = '' } = process.env;
  const [base, below] = XDG_CACHE_HOME.startsWith('/') ? [XDG_CACHE_HOME, ''] : [HOME, '/.cache'];
  if (!base.startsWith('/') || (existsSync(base) && lstatSync(base).uid !== process.geteuid?.())) return undefined;
  return `${base}${below}/perf-node/${name}`;
}

function isPrivate(stats: Stats): boolean {
  return stats.isFile() && stats.uid === process.geteuid?.() && (stats.mode & WRITABLE_BY_OTHERS) === 0;
}

/** Returns how many bytes it read. */
function readInto(buffer: Buffer, file: string, accept?: (stats: Stats) => boolean): number {
  const fd = openSync(file, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    if (accept && !accept(fstatSync(fd))) return 0;
    let filled = 0;
    for (let count = 1; count > 0; filled += count) count = readSync(fd, buffer, filled, buffer.length - filled, null);
    return filled;
  } finally {
    closeSync(fd);
  }
}

/** Writes only below a folder of our own: under sudo, HOME may be another user's. */
function save(file: string, bytes: Buffer): boolean {
  try {
    let existing = dirname(file);
    while (!existsSync(existing)) existing = dirname(existing);
    if (existing === '/' || statSync(existing).uid !== process.geteuid?.()) return false;
    mkdirSync(dirname(file), { recursive: true, mode: 0o755 });
    // V8 does not check the bytes, so they must be whole before they get the name.
    replaceContent(file, bytes, 0o644);
    return true;
  } catch {
    // A read-only or full disk costs only time.
    return false;
  }
}
