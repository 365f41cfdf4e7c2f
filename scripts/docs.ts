import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format } from 'prettier';
import { ROOT } from './bootstrap/shell';
import { build } from './build';
import { askPerf, LIST_FILE } from './support/perf-options';

const FOLDER = join(ROOT, 'docs', 'commands');

/**
 * Writes the reference page of each command named, or of all. With --check, names the pages that are out of date.
 * With --ask-perf, first renews the list of perf's options from the installed perf.
 */
export async function main(words: string[]): Promise<void> {
  const check = words.includes('--check');
  if (!check) build();
  if (words.includes('--ask-perf')) writeFileSync(LIST_FILE, askPerf());
  // These come from the build.
  const { commandNames, loadCommand } = await import('../dist/cli/catalog');
  const { referencePage } = await import('./support/reference-page');
  const complain = (message: string): void => {
    console.error(message);
    process.exitCode = 1;
  };

  mkdirSync(FOLDER, { recursive: true });
  const named = words.filter((word) => !word.startsWith('--'));
  const existing = readdirSync(FOLDER).map((file) => file.replace(/\.md$/, ''));
  for (const name of new Set(named.length > 0 ? named : [...commandNames(), ...existing])) {
    if (!commandNames().includes(name)) {
      complain(`docs/commands/${name}.md: there is no such command`);
      continue;
    }
    const path = join(FOLDER, `${name}.md`);
    const page = await format(referencePage(name, await loadCommand(name)), { parser: 'markdown' });
    if (!check) writeFileSync(path, page);
    else if (!existsSync(path) || readFileSync(path, 'utf8') !== page) {
      complain(`docs/commands/${name}.md is out of date: run \`npm run docs ${name}\``);
    }
  }
}
