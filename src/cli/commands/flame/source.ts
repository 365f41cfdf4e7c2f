// Where `flame` and `summary` get their profile from: a recording, or a target that is recorded first.
import { closeSync } from 'node:fs';
import { join } from 'node:path';
import { errorCode, invalidArgument, ioError, PerfError } from '../../../base/errors';
import type { Warning } from '../../../base/warning';
import type { Settings } from '../../../config/settings';
import type { ModelOptions } from '../../../profile/load';
import { createFile } from '../../../record/destination';
import { RECORD_SETTINGS } from '../../../record/plan';
import { checkStallMs } from '../../../stalls/limit';
import { Errno } from '../../../system/errno';
import { TemporaryFolder } from '../../../system/leftovers';
import { temporaryRoot } from '../../../system/temporary-root';
import { modelOptions, readModel } from '../../input/model-input';
import { inputOf } from '../../input/recording-input';
import { say, warn } from '../../io/output';
import { STANDARD_OUTPUT } from '../../io/result-file';
import { Arguments } from '../../options/arguments';
import { endLike } from '../../process/workload';
import { answererFor } from './answer';
import { RECORDING_OPTIONS, type SourceOption, TARGET_OPTIONS } from './options';
import type { Answer, Choices, Question } from './question';
import type { Recorded, Use } from './recording';

export const SOURCE_SETTINGS = [...new Set([...RECORD_SETTINGS, 'buildid.dir' as const])];
/** The recording options that also apply when an existing file is read. */
const ALSO_FOR_READING = ['off-cpu', 'stall-ms'];
const TEMPORARY_ADVICE = 'Set TMPDIR, or name the recording with --keep.';
const NO_ROOM = new Set<number | undefined>([Errno.ENOSPC, Errno.EDQUOT]);

type Args = Arguments<SourceOption>;
type SourceSettings = Settings<(typeof SOURCE_SETTINGS)[number]>;

/** One run of `flame` or `summary`. */
interface Run {
  args: Args;
  settings: SourceSettings;
  use: Use;
  question: Question;
  write: (answer: Answer) => Promise<void>;
}

const optionsFor = (args: Args, settings: SourceSettings): ModelOptions =>
  modelOptions(args, settings, { scripts: !args.flag('no-source') });

async function answerFrom(input: Args, options: ModelOptions, run: Run, earlier: readonly Warning[]): Promise<Answer> {
  const model = await readModel(input, options, run.use.showsWarnings);
  model.warnings.unshift(...earlier);
  return (await answererFor(run.question))(model);
}

async function fromRecording(run: Run): Promise<number> {
  const { args, settings } = run;
  const misplaced = args.occurrences.find(({ name }) => name in RECORDING_OPTIONS && !ALSO_FOR_READING.includes(name));
  if (misplaced)
    throw invalidArgument(`--${misplaced.name} applies only while recording`, 'Give a command, -p or -a, and no -i.');
  await run.write(await answerFrom(args, optionsFor(args, settings), run, []));
  return 0;
}

function temporaryFolder(): TemporaryFolder {
  try {
    return new TemporaryFolder();
  } catch (error) {
    throw ioError(`create a folder in ${temporaryRoot()}`, error, TEMPORARY_ADVICE);
  }
}

function targetName(args: Args): string {
  const target = (['pid', 'tid', 'cpu'] as const).find((name) => args.flag(name));
  if (target) return `${target} ${args.all(target).join(',')}`;
  return args.flag('all-cpus') ? 'all CPUs' : args.operands.join(' ');
}

/** Records in pipe mode, the only format that can be read while it grows. There is no answer if that reading fails. */
async function recordAndAnalyse(
  path: string,
  options: ModelOptions,
  run: Run,
): Promise<Recorded & { answer?: Answer }> {
  const [{ recordTo }, { EarlyAnalysis }] = await Promise.all([import('./recording'), import('./early-analysis')]);
  const analysis = new EarlyAnalysis({ path, options, question: run.question });
  const { fd } = createFile(path);
  try {
    const recorded = await recordTo(fd, run.args, run.settings, run.use, analysis.start.bind(analysis));
    const result = await analysis.finish(recorded.warnings);
    if (!run.use.showsWarnings) result?.warnings.forEach(warn);
    return { ...recorded, answer: result?.answer };
  } catch (error) {
    // The recorder knows only a descriptor, and so cannot say which disk is full.
    if (!(error instanceof PerfError) || error.code !== 'ERR_IO' || !NO_ROOM.has(error.errno)) throw error;
    throw ioError(`write the recording in ${temporaryRoot()}`, { errno: error.errno }, TEMPORARY_ADVICE);
  } finally {
    analysis.close();
    closeSync(fd);
  }
}

async function fromTarget(run: Run): Promise<number> {
  const { args, settings, use } = run;
  const kept = args.text('keep');
  if (kept === STANDARD_OUTPUT) throw invalidArgument('--keep takes a file');
  const folder = kept === undefined ? temporaryFolder() : undefined;
  const path = kept ?? join(folder?.path ?? '', 'perf.data');
  let isOnlyCopy = false;
  let recorded: Recorded & { answer?: Answer };
  try {
    // The options that chose the target must not also filter the samples, or those of its children would be dropped.
    const occurrences = args.occurrences.filter(({ name }) => !(name in TARGET_OPTIONS));
    const input = new Arguments([...occurrences, { name: 'input', negated: false, value: path }], [], []);
    const options = optionsFor(input, settings);
    // --time may ask for a share of the recording, whose length only an ordinary file states.
    // A recording of whole CPUs would have the analysis among its own samples.
    const canBeEarly = options.time === undefined && !args.flag('all-cpus') && !args.flag('cpu');
    if (folder && canBeEarly) recorded = await recordAndAnalyse(path, options, run);
    else recorded = await (await import('./recording')).recordTo(path, args, settings, use);
    isOnlyCopy = true;
    await run.write(recorded.answer ?? (await answerFrom(input, options, run, recorded.warnings)));
    isOnlyCopy = false;
  } catch (error) {
    isOnlyCopy &&= errorCode(error) !== 'ERR_NO_SAMPLES';
    const place = isOnlyCopy && (folder ? join(folder.keep(), 'perf.data') : path);
    if (place) say(`[ perf-node ${use.command}: the recording is kept as ${place} ]`);
    throw error;
  } finally {
    if (!isOnlyCopy) folder?.remove();
  }
  return endLike(recorded.ending);
}

/** Gives the exit status, which is the command's if one was recorded. */
export function withAnswer(
  given: Arguments,
  settings: SourceSettings,
  use: Use,
  choices: Choices,
  write: Run['write'],
): Promise<number> {
  const args = given as Args;
  const stallMs = checkStallMs(args.integer('stall-ms'));
  const hasCommand = args.operands.length > 0;
  if (hasCommand && args.flag('input')) throw invalidArgument('-i reads a recording, so it excludes a command');
  const hasTarget = hasCommand || (['pid', 'tid', 'cpu', 'all-cpus'] as const).some((name) => args.flag(name));
  const isNew = hasTarget && !args.flag('input');
  const name = isNew ? targetName(args) : inputOf(args) || 'standard input';
  const run = { args, settings, use, question: { choices, name, isNew, stallMs }, write };
  return isNew ? fromTarget(run) : fromRecording(run);
}
