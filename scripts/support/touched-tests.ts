// Which tests a changed file bears on most directly. Nearly every test runs the command, and so all of src/: following
// imports would choose them all. The rules go by the layout instead, in which test/ mirrors src/.
import { basename, dirname, join, parse } from 'node:path';

/** The text of each test file, by its path in the checkout. */
export type Tests = ReadonlyMap<string, string>;

/** The folder of test/ that exercises each folder of native/. For the others it is test/native. */
const NATIVE_TESTS: Partial<Record<string, string>> = {
  capstone: 'annotate',
  dwarf: 'symbols',
  events: 'count/counters',
  files: 'system',
  intervals: 'count/stat',
  pfm: 'events',
  probe: 'probe',
  process: 'system',
  ring: 'record',
  samples: 'samples',
  text: 'javascript',
  unwind: 'stacks',
  uprobe: 'uprobe',
  v8: 'record/js',
  zstd: 'perfdata',
};

const PUBLIC_API = 'test/api/public-api.test.js';
const REFERENCE_PAGES = 'test/cli/options/reference-pages.test.js';

const where = (tests: Tests, wanted: (path: string, text: string) => boolean): string[] =>
  [...tests].flatMap(([path, text]) => (wanted(path, text) ? path : []));

/** The tests that lie directly in a folder, or else in the nearest one above it that has any. */
function nearest(tests: Tests, folder: string): string[] {
  const found = where(tests, (path) => dirname(path) === folder);
  return found.length > 0 || !folder.includes('/') ? found : nearest(tests, dirname(folder));
}

const isNamedAfter = (name: string, test: string): boolean =>
  [`${name}.`, `${name}-`].some((start) => basename(test).startsWith(start));

function forSource(tests: Tests, file: string): string[] {
  const { dir, name } = parse(file.replace(/^src\//, ''));
  const importers = where(tests, (_, text) => text.includes(`/dist/${join(dir, name)}'`));
  const command = /^src\/cli\/commands\/([\w-]+)/.exec(file)?.[1];
  if (command !== undefined) {
    const own = where(tests, (path) => isNamedAfter(command, path) || basename(dirname(path)) === command);
    return [...importers, ...own, REFERENCE_PAGES];
  }
  const neighbours = nearest(tests, join('test', dir));
  const namesakes = neighbours.filter((path) => isNamedAfter(name, path));
  return [...importers, ...(namesakes.length > 0 ? namesakes : neighbours), PUBLIC_API];
}

function forFile(tests: Tests, file: string): string[] {
  const [top, folder = ''] = file.split('/');
  if (tests.has(file)) return [file];
  if (top === 'test') return nearest(tests, dirname(file));
  if (top === 'src') return forSource(tests, file);
  if (top === 'native') return nearest(tests, join('test', NATIVE_TESTS[folder] ?? 'native'));
  if (top === 'scripts') return nearest(tests, 'test/scripts');
  if (file.startsWith('docs/commands/') || file === 'docs/api.md') return [REFERENCE_PAGES];
  return file === 'docs/errors.md' ? [PUBLIC_API] : [];
}

export function touchedTests(tests: Tests, changed: readonly string[]): string[] {
  return [...new Set(changed.flatMap((file) => forFile(tests, file)))].sort();
}
