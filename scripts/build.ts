import { chmodSync, existsSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT, run } from './bootstrap/shell';
import { BUILD, filesIn, tool } from './support/checkout';
import { buildFlamePage } from './support/flame-page';
import { packModules } from './support/pack-modules';
import { whenStale } from './support/stale';
import { installSystemPackages, OPTIONAL_HEADERS } from './support/system-packages';

const DIST = join(ROOT, 'dist');

/** Builds the addon as FOLDER/Release/perf_node.node. A setting is NAME:TYPE=VALUE. */
export function buildWithCMake(folder: string, ...settings: string[]): void {
  const cache = existsSync(join(folder, 'build.ninja')) && readFileSync(join(folder, 'CMakeCache.txt'), 'utf8');
  if (!cache || !settings.every((setting) => cache.includes(`\n${setting}\n`))) {
    const definitions = settings.map((setting) => `--CD${setting}`);
    run([tool('cmake-js'), 'configure', '-G', 'Ninja', '-l', 'error', '-O', folder, ...definitions]);
  }
  run(['cmake', '--build', folder]);
}

/** tsc leaves the output of a deleted source, and whatever is in dist/cli/commands counts as a command. */
function removeOrphans(): void {
  for (const entry of readdirSync(DIST, { recursive: true, encoding: 'utf8' })) {
    const source = join(ROOT, 'src', entry.replace(/\.(js|d\.ts)$/, '.ts'));
    const alive = filesIn(join('src', entry)).length > 0 || (source.endsWith('.ts') && existsSync(source));
    if (!alive) rmSync(join(DIST, entry), { recursive: true, force: true });
  }
}

function compileTypeScript(outputsIntact: boolean): void {
  // An incremental tsc does not notice that its output has been changed or deleted.
  if (!outputsIntact) rmSync(join(BUILD, 'tsc.tsbuildinfo'), { force: true });
  run([tool('tsc')]);
  removeOrphans();
  packModules(DIST);
  buildFlamePage(DIST);
  chmodSync(join(DIST, 'cli', 'bin.js'), 0o755);
}

export function buildTypeScript(): void {
  const inputs = [
    'src',
    'tsconfig.json',
    'package-lock.json',
    'scripts/support/pack-modules.ts',
    'scripts/support/flame-page.ts',
  ];
  whenStale('typescript', inputs, ['dist'], compileTypeScript);
}

export function build(): void {
  whenStale('addon', ['native', 'CMakeLists.txt', 'package-lock.json', ...OPTIONAL_HEADERS], ['build/Release'], () => {
    installSystemPackages('build');
    // Ninja does not track a header that __has_include failed to find, so rebuild everything when one appears.
    whenStale('headers', OPTIONAL_HEADERS, [], () => {
      rmSync(join(BUILD, 'CMakeFiles', 'perf_node.dir'), { recursive: true, force: true });
    });
    buildWithCMake(BUILD);
  });
  buildTypeScript();
}

export const main = build;
