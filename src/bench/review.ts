import { resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { invalidArgument } from '../base/errors';
import { type MisnamedOption, misnamedOptions } from '../base/option-names';
import { checkOptions } from '../base/option-types';
import { type Baseline, checkSavable, readBaseline, saveBaseline, thisMachine } from './baseline';
import { type Change, changeOf, judge, parseLimits, type Verdict } from './gate';
import type { BenchResult } from './result';

export interface ReviewOptions {
  /** Write the results to this file as a baseline. Default: none. */
  save?: string;
  /** Compare each result with the one of the same name in this file. Default: compare with the first result. */
  baseline?: string;
  /** Limits such as 'instructions=2%'. They need `baseline`. Default: none. */
  failAbove?: string | readonly string[];
}

export interface Review {
  /** False if a limit was passed, or could not be checked, or if an option of the gate was misnamed. */
  passed: boolean;
  results: BenchResult[];
  /** What `changes` are relative to. */
  against: 'baseline' | 'first';
  changes: Change[];
  /** One for each result and limit. */
  verdicts: Verdict[];
  warnings: string[];
}

function optionsFrom(args: readonly string[]): ReviewOptions {
  const text = { type: 'string' } as const;
  try {
    const options = { save: text, baseline: text, 'fail-above': { ...text, multiple: true } } as const;
    const { values } = parseArgs({ args: [...args], options });
    return { save: values.save, baseline: values.baseline, failAbove: values['fail-above'] };
  } catch (error) {
    throw invalidArgument((error as Error).message, 'The options are --save, --baseline and --fail-above.');
  }
}

function baselineWarnings({ machine, results }: Baseline, names: ReadonlySet<string>): string[] {
  const { cpu, node } = thisMachine();
  return [
    ...(machine.cpu === cpu ? [] : [`the baseline is from another CPU: ${machine.cpu}, not ${cpu}`]),
    ...(machine.node === node ? [] : [`the baseline is from another Node version: ${machine.node}, not ${node}`]),
    ...results.filter(({ name }) => !names.has(name)).map(({ name }) => `'${name}' is in the baseline but did not run`),
  ];
}

function namesOf(results: readonly BenchResult[]): Set<string> {
  if (!Array.isArray(results) || results.length === 0) throw invalidArgument('there are no results to review');
  const names = new Set<string>();
  for (const result of results as (Partial<BenchResult> | undefined)[]) {
    if (result?.name === undefined || !result.metrics)
      throw invalidArgument('review takes the awaited results of bench or compare');
    if (names.has(result.name)) throw invalidArgument(`two results are named '${result.name}'`);
    names.add(result.name);
  }
  return names;
}

/** Checks the options and the baseline before anything is measured. Returns the function that does the review. */
export function prepareReview(
  { save, baseline: path, failAbove = [] }: ReviewOptions,
  misnamed: readonly MisnamedOption[] = [],
): (results: readonly BenchResult[]) => Review {
  const limits = parseLimits(failAbove);
  if (limits.length > 0 && path === undefined)
    throw invalidArgument('a limit needs a baseline', 'Add --baseline FILE.');
  const baseline = path === undefined ? undefined : readBaseline(path);
  const saved = new Map(baseline?.results.map((result) => [result.name, result]));
  if (save !== undefined) checkSavable(save);
  // A misnamed option may have been meant as a limit or a baseline, so the gate must not pass without it.
  const mayBeGate = path !== undefined || misnamed.some(({ meant }) => meant === 'failAbove' || meant === 'baseline');
  const isUnsure = mayBeGate && misnamed.length > 0;

  return (results) => {
    const names = namesOf(results);
    const warnings = baseline ? baselineWarnings(baseline, names) : [];
    warnings.unshift(...misnamed.map(({ message }) => message));
    if (isUnsure) warnings.push('the gate fails, because an option was ignored');
    const changes = results.slice(baseline ? 0 : 1).flatMap((result) => {
      const earlier = baseline ? saved.get(result.name)?.metrics : results[0]?.metrics;
      if (!earlier) warnings.push(`'${result.name}' is not in the baseline`);
      return Object.keys(result.metrics)
        .map((metric) => changeOf(result, metric, earlier))
        .filter((change) => typeof change !== 'string');
    });
    const verdicts = results.flatMap((result) => limits.map((limit) => judge(result, limit, saved.get(result.name))));
    const passed = !isUnsure && verdicts.every(({ outcome }) => outcome === 'passed' || outcome === 'noisy');
    if (save !== undefined) {
      // Do not overwrite the baseline after a failure, or simply running again would pass.
      const keepsOld = !passed && path !== undefined && resolve(save) === resolve(path);
      if (keepsOld) warnings.push(`${save} was left as it was, because the gate failed`);
      else saveBaseline(save, results);
    }
    return { passed, results: [...results], against: baseline ? 'baseline' : 'first', changes, verdicts, warnings };
  };
}

/**
 * Compares results, checks them against limits, and saves them. In place of options it also takes a script's arguments,
 * `process.argv.slice(2)`.
 *
 * @example
 * const results = [await bench('parse', () => JSON.parse('[1]'))];
 * review(results, { save: 'base.json' });
 * const { passed } = review(results, { baseline: 'base.json', failAbove: 'task-clock=10%' });
 */
export function review(results: readonly BenchResult[], options: ReviewOptions | readonly string[] = {}): Review {
  if (Array.isArray(options)) return prepareReview(optionsFrom(options as string[]))(results);
  return prepareReview(checkOptions(options as ReviewOptions), misnamedOptions('review', options))(results);
}
