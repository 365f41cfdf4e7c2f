import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Failure, output, ROOT, say } from './bootstrap/shell';
import { lint } from './lint';
import { filesIn } from './support/checkout';
import { touchedTests } from './support/touched-tests';
import { prepareTests, suite } from './test';
import { main as testPmu } from './test-pmu';

/** The files that were edited, added or removed since the work left `base`, committed or not. */
function changedSince(base: string): string[] {
  const start = output(['git', 'merge-base', base, 'HEAD']);
  const tracked = output(['git', 'diff', '-z', '--name-only', '--no-renames', start]);
  const untracked = output(['git', 'ls-files', '-z', '--others', '--exclude-standard']);
  return (tracked + untracked).split('\0').filter(Boolean);
}

function testFiles(changed: readonly string[]): boolean {
  const all = filesIn('test').filter((file) => file.endsWith('.test.js'));
  const tests = touchedTests(new Map(all.map((file) => [file, readFileSync(join(ROOT, file), 'utf8')])), changed);
  return tests.length === 0 || suite(['--runTestsByPath', ...tests]);
}

/** The titles of the example tests start with their page's path. Two more tests cover all pages at once. */
function testExamples(files: readonly string[]): boolean {
  const pages = files.filter((file) => /^(README|docs\/(guides\/)?[\w-]+)\.md$/.test(file));
  const titles = `^(${pages.join('|')}|each block|the TypeScript blocks)`;
  const linksHold =
    !files.some((file) => file.endsWith('.md')) || suite(['--runTestsByPath', 'test/docs/links.test.js']);
  return (pages.length === 0 || suite(['--runTestsByPath', 'test/docs/examples.test.js', '-t', titles])) && linksHold;
}

/** Lints and tests what has changed since a commit, by default since the branch main. */
export async function main([base = 'main']: string[]): Promise<void> {
  const changed = changedSince(base);
  if (changed.length === 0) throw new Failure(`Nothing differs from ${base}. Name an earlier commit, such as HEAD~1.`);
  const present = changed.filter((file) => existsSync(join(ROOT, file)));
  prepareTests();
  const failed = await lint([], present);
  if (!testFiles(changed)) failed.push('tests');
  if (!testExamples(present)) failed.push('examples');
  if (failed.length > 0) throw new Failure(`Failed: ${failed.join(', ')}`);
  const pmuTests = present.filter((file) => file.endsWith('.pmu.js'));
  if (pmuTests.length > 0) await testPmu(pmuTests);
  say(`The changes since ${base} passed. .ci/run checks the rest.`);
}
