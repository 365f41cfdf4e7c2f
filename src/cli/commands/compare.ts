import { resolve } from 'node:path';
import { invalidArgument } from '../../base/errors';
import { compare, type ComparedCommand, type CompareOptions } from '../../bench/compare';
import { formatReview } from '../../bench/format';
import type { BenchResult } from '../../bench/result';
import { prepareReview } from '../../bench/review';
import { MAX_SAMPLES, MIN_SAMPLES } from '../../bench/statistics';
import { defineCommand } from '../options/command';
import { EVENT_OPTIONS, eventSelectors } from '../options/event-options';
import { isTerminal, print, writeMessage } from '../io/output';
import { CLEAR_LINE } from '../io/progress';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../io/result-file';
import { endLike, Interrupts } from '../process/workload';

const BAR_WIDTH = 30;

function drawBar(done: number, total: number): void {
  const bar = '#'.repeat(Math.floor((BAR_WIDTH * done) / total)).padEnd(BAR_WIDTH, '-');
  writeMessage(`${CLEAR_LINE}[${bar}] ${done}/${total} runs`);
}

/** An export must not overwrite a baseline file, whether that is read or written. */
function checkOutputs(exports: readonly string[], save: string | undefined, baseline: string | undefined): void {
  if (save === STANDARD_OUTPUT) throw invalidArgument('--save takes a file', '--json - prints every sample.');
  const baselines = new Set([save, baseline].flatMap((path) => (path === undefined ? [] : resolve(path))));
  const files = [...baselines, ...exports.map((path) => resolve(path))];
  if (new Set(files).size < files.length)
    throw invalidArgument('--json, --markdown and the baseline each need a file of their own');
  exports.forEach(checkWritable);
}

/** Returns the results, or the name of the signal that interrupted the runs. */
async function measure(commands: ComparedCommand[], options: CompareOptions): Promise<BenchResult[] | string> {
  const showsBar = isTerminal(2) && process.env.TERM !== 'dumb';
  const interrupts = new Interrupts();
  try {
    return await compare(commands, {
      ...options,
      signal: interrupts.signal,
      onProgress: showsBar ? drawBar : undefined,
    });
  } catch (error) {
    if (interrupts.received === undefined) throw error;
    return interrupts.received;
  } finally {
    interrupts.close();
    if (showsBar) writeMessage(CLEAR_LINE);
  }
}

export const command = defineCommand({
  summary: 'Compare commands with each other or with a baseline, and fail on a regression',
  usage: ["compare [options] 'COMMAND' ['COMMAND'...]"],
  operands: 'words',
  options: {
    ...EVENT_OPTIONS,
    runs: {
      short: 'r',
      value: 'n',
      help: `Measured runs of each command, from ${MIN_SAMPLES} to ${MAX_SAMPLES} (default 10).`,
    },
    warmup: { short: 'w', value: 'n', help: 'Runs of each command before measuring (default 1).' },
    name: {
      short: 'n',
      value: 'name',
      help: 'What to call a command, here and in a baseline; once for each, in order.',
    },
    'ignore-failure': { short: 'i', help: 'Measure a command even if it fails.' },
    json: { value: 'file', complete: 'file', help: 'Export as JSON, with every sample; - is standard output.' },
    markdown: { value: 'file', complete: 'file', help: 'Export as Markdown; - is standard output.' },
    save: { value: 'file', complete: 'file', help: 'Save the results as a baseline.' },
    baseline: { value: 'file', complete: 'file', help: 'Compare with this baseline instead of the first command.' },
    'fail-above': {
      value: 'limits',
      help: 'Exit with 1 on a rise past a limit such as instructions=2%, or if it cannot be checked.',
    },
  },
  async run(args) {
    const names = args.all('name');
    if (args.operands.length === 0)
      throw invalidArgument(
        'there are no commands to compare',
        "As in perf-node compare 'gzip -1 -c data' 'gzip -9 -c data'.",
      );
    if (names.length > args.operands.length) throw invalidArgument('there are more names than commands');
    const exports = (['json', 'markdown'] as const).flatMap((format) => {
      const path = args.text(format);
      return path === undefined ? [] : { format, path };
    });
    const save = args.text('save');
    const baseline = args.text('baseline');
    checkOutputs(
      exports.map(({ path }) => path),
      save,
      baseline,
    );
    const review = prepareReview({ save, baseline, failAbove: args.all('fail-above') });

    const results = await measure(
      args.operands.map((line, index) => ({ name: names[index] ?? line, command: line })),
      {
        events: eventSelectors(args),
        runs: args.integer('runs', MIN_SAMPLES, MAX_SAMPLES),
        warmup: args.integer('warmup', 0, MAX_SAMPLES),
        ignoreFailure: args.flag('ignore-failure'),
      },
    );
    if (typeof results === 'string') return endLike({ exitCode: null, signal: results });
    const outcome = review(results);
    for (const { format, path } of exports) await writeResult(path, [formatReview(outcome, format)]);
    if (!exports.some(({ path }) => path === STANDARD_OUTPUT)) print(formatReview(outcome));
    return outcome.passed ? 0 : 1;
  },
});
