// What the test runners found, gathered over the steps of `.ci/run` for the end of its log.
import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { relative } from 'node:path';
import { stripVTControlCharacters } from 'node:util';
import { ROOT } from '../bootstrap/shell';

/** Names the file that a step adds its results to. */
export const RESULTS_VARIABLE = 'PERF_NODE_CI_RESULTS';

export interface Results {
  passed: number;
  skipped: number;
  failures: { name: string; message: string }[];
}

/** The part of `jest --json` that is read. */
interface JestReport {
  testResults: {
    name: string;
    status: string;
    message: string;
    assertionResults: { fullName: string; status: string; failureMessages: string[] }[];
  }[];
}

export function addUp(parts: readonly Partial<Results>[]): Results {
  return {
    passed: parts.reduce((sum, { passed = 0 }) => sum + passed, 0),
    skipped: parts.reduce((sum, { skipped = 0 }) => sum + skipped, 0),
    failures: parts.flatMap(({ failures = [] }) => failures),
  };
}

export function keepResults(results: Partial<Results>): void {
  const file = process.env[RESULTS_VARIABLE];
  if (file) appendFileSync(file, `${JSON.stringify(results)}\n`);
}

export function readResults(file: string): Results {
  const lines = existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n') : [];
  return addUp(lines.map((line) => JSON.parse(line) as Partial<Results>));
}

function jestResults({ testResults }: JestReport): Results {
  const parts = testResults.flatMap((suite) => {
    const file = relative(ROOT, suite.name);
    const tests = suite.assertionResults.map(({ fullName, status, failureMessages }) => {
      const name = `${file}: ${fullName}`;
      if (status === 'failed') return { failures: [{ name, message: failureMessages.join('\n') }] };
      return status === 'passed' ? { passed: 1 } : { skipped: 1 };
    });
    // A file can fail outside its tests: while it loads, in a hook, or by ending its worker.
    const unexplained = suite.status === 'failed' && !tests.some((test) => test.failures);
    return unexplained ? [...tests, { failures: [{ name: file, message: suite.message }] }] : tests;
  });
  return addUp(parts);
}

/** Calls `runJest` with the flags that make it report, and keeps what it reports. */
export function withJestResults(runJest: (flags: string[]) => boolean): boolean {
  const file = process.env[RESULTS_VARIABLE];
  if (!file) return runJest([]);
  const report = `${file}.jest`;
  const passed = runJest(['--json', `--outputFile=${report}`]);
  if (existsSync(report)) keepResults(jestResults(JSON.parse(readFileSync(report, 'utf8')) as JestReport));
  rmSync(report, { force: true });
  return passed;
}

/** Reads the output of node:test's spec reporter, for one file or several. */
export function specResults(coloured: string): Partial<Results> {
  const output = stripVTControlCharacters(coloured);
  const total = (word: string): number =>
    [...output.matchAll(new RegExp(`^ℹ ${word} (\\d+)$`, 'gm'))].reduce((sum, [, count]) => sum + Number(count), 0);
  // Each failure is told again at the end, under the place of its test.
  const failures = [...output.matchAll(/^test at (\S+?):\d+:\d+\n✖ (.*?)(?: \([\d.]+ms\))?\n((?:(?: .*)?\n)*)/gm)].map(
    ([, file = '', title = '', message = '']) => ({ name: `${file}: ${title}`, message }),
  );
  return { passed: total('pass'), skipped: total('skipped'), failures };
}
