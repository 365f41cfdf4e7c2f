import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { format, resolveConfig } from 'prettier';
import { ROOT } from './bootstrap/shell';
import { build } from './build';
import { askPerf, LIST_FILE } from './support/perf-options';

const FOLDER = join(ROOT, 'docs', 'commands');

/** TypeDoc takes seconds to load and run, so only this page pays for it. */
async function libraryPage(): Promise<string> {
  const { readApi } = await import('./support/api-model');
  const { apiPage } = await import('./support/api-page');
  return apiPage(await readApi());
}

/**
 * Writes the reference page of each command named, or of the library for `api`, or all of them. With --check, names the
 * pages that are out of date. With --ask-perf, first renews the list of perf's options from the installed perf.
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
  for (const name of new Set(named.length > 0 ? named : [...commandNames(), ...existing, 'api'])) {
    if (name !== 'api' && !commandNames().includes(name)) {
      complain(`docs/commands/${name}.md: there is no such command`);
      continue;
    }
    const file = name === 'api' ? 'docs/api.md' : `docs/commands/${name}.md`;
    const path = join(ROOT, file);
    const text = name === 'api' ? await libraryPage() : referencePage(name, await loadCommand(name));
    const page = await format(text, { ...(await resolveConfig(path)), parser: 'markdown' });
    if (!check) writeFileSync(path, page);
    else if (!existsSync(path) || readFileSync(path, 'utf8') !== page) {
      complain(`${file} is out of date: run \`npm run docs ${name}\``);
    }
  }
}
