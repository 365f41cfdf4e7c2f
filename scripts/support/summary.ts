import { stripVTControlCharacters } from 'node:util';
import { addUp, type Results } from './results';

export interface Step {
  name: string;
  succeeded: boolean;
  seconds: number;
  output: string;
  results: Results;
}

// A host may keep only the end of a log, so the summary stays short however much fails.
const MESSAGES_SHOWN = 10;
const NAMES_SHOWN = 50;
const MESSAGE_LINES = 20;
const LINE_LENGTH = 200;

function linesOf(text: string): string[] {
  return stripVTControlCharacters(text)
    .split('\n')
    .filter((line) => line.trim() !== '' && !/^\s+at .*(node_modules\/|node:|<anonymous>\))/.test(line))
    .map((line) => `    ${line.slice(0, LINE_LENGTH)}`);
}

export const verdictOf = ({ name, succeeded, seconds }: Step): string =>
  `=== ${name}: ${succeeded ? 'passed' : 'FAILED'} in ${seconds} s`;

/** The end of a run's log: what failed and why, each step's time, and the count of tests. */
export function summary(steps: readonly Step[]): string {
  const failures = steps.flatMap(({ name: step, succeeded, output, results }) =>
    succeeded || results.failures.length > 0
      ? results.failures.map(({ name, message }) => [`FAILED ${step}: ${name}`, ...linesOf(message)])
      : [[`FAILED ${step}, whose output ends:`, ...linesOf(output).slice(-MESSAGE_LINES)]],
  );
  const total = addUp(steps.map(({ results }) => results));
  return [
    ...failures
      .slice(0, NAMES_SHOWN)
      .flatMap((lines, index) => lines.slice(0, index < MESSAGES_SHOWN ? 1 + MESSAGE_LINES : 1)),
    ...(failures.length > NAMES_SHOWN ? [`and ${failures.length - NAMES_SHOWN} more`] : []),
    ...steps.map(verdictOf),
    `${total.passed} passed, ${total.failures.length} failed, ${total.skipped} skipped`,
  ].join('\n');
}
