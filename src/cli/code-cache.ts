import { mkdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { Script } from 'node:vm';

/** The first line of a script: "// " and a hash of the rest. */
const STAMP_LENGTH = 67;

/**
 * Runs a script with the bytecode that V8 made for it last time, and returns its value.
 *
 * V8 trusts that bytecode, so it is kept where only those who could change the script can write: inside the package,
 * and only by the package's owner. Everyone else compiles each time, or uses what the owner left.
 * The bytecode is made once and holds only the functions that ran, so it is not taken from a run that is not `typical`.
 */
export function runWithCodeCache(filename: string, packageRoot: string, typical = true): unknown {
  const source = readFileSync(filename, 'latin1');
  const stamp = source.slice(0, STAMP_LENGTH);
  const folder = `${packageRoot}/build`;
  const cacheFile = `${folder}/code-cache-${basename(filename, '.js')}-${process.version}-${process.arch}`;

  const cachedData = read(cacheFile, stamp);
  const script = new Script(source, { filename, cachedData });
  if (typical && (!cachedData || script.cachedDataRejected)) {
    // By then it also holds the functions that were compiled on their first call.
    process.once('exit', (status) => {
      if (status !== 0 || statSync(packageRoot).uid !== process.geteuid?.()) return;
      save(folder, cacheFile, Buffer.concat([Buffer.from(stamp, 'latin1'), script.createCachedData()]));
    });
  }
  return script.runInThisContext();
}

function read(cacheFile: string, stamp: string): Buffer | undefined {
  try {
    const bytes = readFileSync(cacheFile);
    return bytes.toString('latin1', 0, STAMP_LENGTH) === stamp ? bytes.subarray(STAMP_LENGTH) : undefined;
  } catch {
    return undefined;
  }
}

function save(folder: string, cacheFile: string, bytes: Buffer): void {
  const draft = `${cacheFile}.${process.pid}`;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o755 });
    try {
      // V8 does not check the bytes, so they must be whole before they get the name.
      writeFileSync(draft, bytes, { flag: 'wx', mode: 0o644, flush: true });
      renameSync(draft, cacheFile);
    } finally {
      rmSync(draft, { force: true });
    }
  } catch {
    // A read-only or full disk costs only time.
  }
}
