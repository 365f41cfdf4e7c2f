import { invalidArgument } from '../base/errors';
import { groupBy } from '../base/group-by';
import { jsonText } from '../base/json-text';
import { printable } from '../base/printable';
import { changeText } from './gate';
import type { BenchResult, Metric } from './result';
import type { Review } from './review';

const JSON_VERSION = 1;
const LABELS = { passed: 'ok', noisy: 'warning', regressed: 'FAILED', unmeasured: 'FAILED' };
/** The size of each multiple of a unit, largest first. */
const MULTIPLES = new Map([
  ['msec', { s: 1e3, ms: 1, µs: 1e-3, ns: 1e-6 }],
  ['bytes', { GiB: 2 ** 30, MiB: 2 ** 20, KiB: 2 ** 10 }],
] as [string, Record<string, number>][]);

function amounts({ median, unit }: Metric): [string, string] {
  if (!median) return ['not counted', ''];
  const multiples = Object.entries(MULTIPLES.get(unit) ?? {});
  const [name, size] = multiples.find(([, least]) => median.value >= least) ?? multiples.at(-1) ?? [unit, 1];
  const digits = (value: number): string =>
    (value / size).toLocaleString('en-US', { maximumFractionDigits: median.value / size >= 1000 ? 0 : 2 });
  return [`${digits(median.value)} ${name}`.trim(), `${digits(median.low)} to ${digits(median.high)}`];
}

/** The first row is the heading. */
function rowsOf({ name, metrics }: BenchResult, { changes, against }: Review): string[][] {
  const own = changes.filter((change) => change.name === name);
  const rows = Object.entries(metrics).map(([key, metric]) => {
    const change = own.find(({ metric: changed }) => changed === key);
    const isUserOnly = metric.median && metric.userOnly && metric.unit !== 'msec' && !key.endsWith(':u');
    return [isUserOnly ? `${key} (user only)` : key, ...amounts(metric), change ? changeText(change) : ''];
  });
  const heading = ['', 'median', '95% interval', `against the ${against}`];
  return [heading, ...rows].map((row) => (own.length > 0 ? row : row.slice(0, -1)));
}

function notesOf({ disturbed, warnings }: BenchResult): string[] {
  const note = (samples: number[], cause: string): string[] =>
    samples.length === 0 ? [] : [`samples disturbed by ${cause}: ${samples.length}`];
  return [...warnings, ...note(disturbed.gc, 'garbage collection'), ...note(disturbed.multiplexing, 'multiplexing')];
}

function closingLines({ results, warnings, verdicts }: Review): string[] {
  const uncounted = results.flatMap(({ metrics }) => Object.entries(metrics).filter(([, { median }]) => !median));
  const reasons = [...groupBy(uncounted, ([, { reason = '' }]) => reason)];
  return [
    ...reasons.map(
      ([reason, entries]) => `not counted: ${[...new Set(entries.map(([key]) => key))].join(', ')}: ${reason}`,
    ),
    ...warnings.map((warning) => `warning: ${warning}`),
    ...verdicts.map(({ outcome, message }) => `${LABELS[outcome]}: ${message}`),
  ];
}

function textBlocks(review: Review): string[][] {
  const blocks = review.results.map((result) => {
    const rows = rowsOf(result, review).map((row) => row.map(printable));
    const width = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
    const pad = (cell: string, column: number): string => cell[column === 1 ? 'padStart' : 'padEnd'](width(column));
    const lines = [...rows.map((row) => row.map(pad).join('   ').trimEnd()), ...notesOf(result).map(printable)];
    return [printable(result.name), ...lines.map((line) => `  ${line}`)];
  });
  return [...blocks, closingLines(review).map(printable)];
}

/** Escapes what starts markup, HTML, a link, a mention or a new cell. */
function markdown(text: string): string {
  return printable(text).replace(/[\\`*_[\]<>|&~#!$@]|:(?=\/|\w+:)|(?<=www)\./gi, '\\$&');
}

function markdownBlocks(review: Review): string[][] {
  const list = (lines: string[]): string[] => lines.map((line) => `- ${markdown(line)}`);
  const blocks = review.results.flatMap((result) => {
    const [heading = [], ...rows] = rowsOf(result, review).map((row) => row.map(markdown));
    const table = [heading, heading.map((_, column) => (column === 0 ? '---' : '--:')), ...rows];
    return [[`### ${markdown(result.name)}`], table.map((row) => `| ${row.join(' | ')} |`), list(notesOf(result))];
  });
  return [...blocks, list(closingLines(review))];
}

/**
 * Formats a review as text for a terminal (the default), as Markdown or as JSON. The result ends with a newline.
 *
 * @example
 * const results = [await bench('parse', () => JSON.parse('[1]'))];
 * process.stdout.write(formatReview(review(results), 'markdown'));
 */
export function formatReview(review: Review, format: 'text' | 'markdown' | 'json' = 'text'): string {
  const given = review as Partial<Review> | null | undefined;
  if (![given?.results, given?.changes, given?.verdicts, given?.warnings].every(Array.isArray))
    throw invalidArgument('formatReview takes what review returns', 'As in formatReview(review(results)).');
  if (!['text', 'markdown', 'json'].includes(format)) {
    throw invalidArgument(`format must be 'text', 'markdown' or 'json', not '${format}'`);
  }
  if (format === 'json') return `${jsonText({ format: 'perf-node-review', version: JSON_VERSION, ...review })}\n`;
  const blocks = format === 'text' ? textBlocks(review) : markdownBlocks(review);
  return blocks
    .filter((lines) => lines.length > 0)
    .map((lines) => `${lines.join('\n')}\n`)
    .join('\n');
}
