// V8 trusts cached bytecode like the script itself, so it must not be writable by anyone who cannot already run code as
// this user. The package's owner keeps it in the package, and other users in their own cache folder.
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

/**
 * The length of a script's first line: "// " and a hash of the rest. A cache file holds the bytecode, one byte with the
 * option count, and then this stamp.
 */
const STAMP_LENGTH = 67;
/** The size of the read buffer. It can be generous, because untouched memory costs nothing. */
const LARGEST_FILE = 4 << 20;
const WRITABLE_BY_OTHERS = 0o022;

/** The `optionCount` of a run whose bytecode must not be saved. */
export const NEVER_KEPT = 255;

/**
 * Runs a script with its cached bytecode, and returns its value. A cache holds only the functions that ran, so a run
 * with fewer options, being more typical, replaces it. `optionCount` goes from 0 to NEVER_KEPT.
 */
export function runWithCodeCache(filename: string, packageRoot: string, optionCount = 0): unknown {
  // The script and its cache share one buffer, because page faults on fresh memory are much of the cost here.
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

  // V8 rejects bytecode made under other flags, as when this command is recorded, so that gets a separate file.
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
  // Save at exit, when the bytecode also includes the functions that were compiled lazily.
  process.once('exit', (status) => {
    if (status !== 0 || optionCount === NEVER_KEPT) return;
    const bytes = Buffer.concat([compiled.createCachedData(), Buffer.of(optionCount), Buffer.from(stamp, 'latin1')]);
    const inHome = save(inPackage, bytes) ? undefined : userCacheFile(name);
    if (inHome) save(inHome, bytes);
  });
  return compiled.runInThisContext();
}

/** Undefined if the home folder is another user's, as under sudo: they could put another file in the cache's place. */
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
    // V8 does not verify the bytes, so the file must be replaced atomically.
    replaceContent(file, bytes, 0o644);
    return true;
  } catch {
    // A read-only or full disk costs only time.
    return false;
  }
}
