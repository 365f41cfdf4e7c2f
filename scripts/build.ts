import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './bootstrap/shell';
import { filesIn, tool } from './support/checkout';

const BUILD = join(ROOT, 'build');
const DIST = join(ROOT, 'dist');

/** Changes whenever one of the files is edited, added or removed. */
function fingerprint(paths: readonly string[]): string {
  const lines = paths.flatMap(filesIn).map((file) => {
    const { mtimeMs, size } = statSync(join(ROOT, file));
    return `${file} ${mtimeMs} ${size}\n`;
  });
  return lines.join('');
}

/** Skips `make` if inputs and outputs are as it last left them: even an idle tsc takes seconds to say so. */
function whenStale(name: string, inputs: string[], outputs: string[], make: (outputsIntact: boolean) => void): void {
  const stamp = (side: string) => join(BUILD, `${name}.${side}`);
  const recorded = (side: string) => existsSync(stamp(side)) && readFileSync(stamp(side), 'utf8');
  const current = ROOT + fingerprint([...inputs, 'package-lock.json']);
  const outputsIntact = recorded('outputs') === fingerprint(outputs);
  if (outputsIntact && recorded('inputs') === current) return;
  mkdirSync(BUILD, { recursive: true });
  rmSync(stamp('inputs'), { force: true });
  try {
    make(outputsIntact);
    writeFileSync(stamp('inputs'), current);
  } finally {
    writeFileSync(stamp('outputs'), fingerprint(outputs));
  }
}

function buildAddon(): void {
  if (!existsSync(join(BUILD, 'build.ninja'))) run([tool('cmake-js'), 'configure', '-G', 'Ninja', '-l', 'error']);
  run(['cmake', '--build', BUILD]);
}

/** tsc leaves the output of a deleted source, and whatever is in dist/cli/commands counts as a command. */
function removeOrphans(): void {
  for (const entry of readdirSync(DIST, { recursive: true, encoding: 'utf8' })) {
    const source = join(ROOT, 'src', entry.replace(/\.(js|d\.ts)$/, '.ts'));
    const alive = filesIn(join('src', entry)).length > 0 || (source.endsWith('.ts') && existsSync(source));
    if (!alive) rmSync(join(DIST, entry), { recursive: true, force: true });
  }
}

function buildTypeScript(outputsIntact: boolean): void {
  // An incremental tsc does not notice that its output has been changed or deleted.
  if (!outputsIntact) rmSync(join(BUILD, 'tsc.tsbuildinfo'), { force: true });
  run([tool('tsc')]);
  removeOrphans();
  chmodSync(join(DIST, 'cli', 'bin.js'), 0o755);
}

export function build(): void {
  whenStale('addon', ['native', 'CMakeLists.txt'], ['build/Release'], buildAddon);
  whenStale('typescript', ['src', 'tsconfig.json'], ['dist'], buildTypeScript);
}

export const main = build;
