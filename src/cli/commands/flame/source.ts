// Where `flame` and `summary` get their profile from: a recording, or a target that is recorded first.
import { join } from 'node:path';
import { errorCode, invalidArgument, ioError } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import type { ProfileModel } from '../../../profile/model';
import { RECORD_SETTINGS } from '../../../record/plan';
import { checkStallMs } from '../../../stalls/limit';
import { TemporaryFolder } from '../../../system/leftovers';
import { temporaryRoot } from '../../../system/temporary-root';
import { modelReader } from '../../input/model-input';
import { inputOf } from '../../input/recording-input';
import { say } from '../../io/output';
import { STANDARD_OUTPUT } from '../../io/result-file';
import { Arguments } from '../../options/arguments';
import { endLike } from '../../process/workload';
import { RECORDING_OPTIONS, type SourceOption, TARGET_OPTIONS } from './options';
import type { Use } from './recording';

export const SOURCE_SETTINGS = [...new Set([...RECORD_SETTINGS, 'buildid.dir' as const])];
/** The recording options that also apply when an existing file is read. */
const ALSO_FOR_READING = ['off-cpu', 'stall-ms'];

type Args = Arguments<SourceOption>;
type SourceSettings = Settings<(typeof SOURCE_SETTINGS)[number]>;

export interface Loaded {
  /** The command, the target or the file. */
  name: string;
  model: ProfileModel;
  /** Whether this run made the recording. */
  isNew: boolean;
  stallMs: number;
}

type Write = (loaded: Omit<Loaded, 'stallMs'>) => Promise<void>;

const contentsOf = (args: Args) => ({ scripts: !args.flag('no-source') });

async function fromRecording(args: Args, settings: SourceSettings, use: Use, write: Write): Promise<number> {
  const misplaced = args.occurrences.find(({ name }) => name in RECORDING_OPTIONS && !ALSO_FOR_READING.includes(name));
  if (misplaced)
    throw invalidArgument(`--${misplaced.name} applies only while recording`, 'Give a command, -p or -a, and no -i.');
  const model = await modelReader(args, settings, contentsOf(args), use.showsWarnings)();
  await write({ name: inputOf(args) || 'standard input', model, isNew: false });
  return 0;
}

function temporaryFolder(): TemporaryFolder {
  try {
    return new TemporaryFolder();
  } catch (error) {
    throw ioError(`create a folder in ${temporaryRoot()}`, error, 'Set TMPDIR, or name the recording with --keep.');
  }
}

function targetName(args: Args): string {
  const target = (['pid', 'tid', 'cpu'] as const).find((name) => args.flag(name));
  if (target) return `${target} ${args.all(target).join(',')}`;
  return args.flag('all-cpus') ? 'all CPUs' : args.operands.join(' ');
}

async function fromTarget(args: Args, settings: SourceSettings, use: Use, write: Write): Promise<number> {
  const { recordTo } = await import('./recording');
  const kept = args.text('keep');
  if (kept === STANDARD_OUTPUT) throw invalidArgument('--keep takes a file');
  const folder = kept === undefined ? temporaryFolder() : undefined;
  const path = kept ?? join(folder?.path ?? '', 'perf.data');
  let isOnlyCopy = false;
  let ending;
  try {
    // What chose the target must not filter the samples too, which would drop those of its children.
    const occurrences = args.occurrences.filter(({ name }) => !(name in TARGET_OPTIONS));
    occurrences.push({ name: 'input', negated: false, value: path });
    const read = modelReader(new Arguments(occurrences, [], []), settings, contentsOf(args), use.showsWarnings);
    const recorded = await recordTo(path, args, settings, use);
    ({ ending } = recorded);
    isOnlyCopy = true;
    const model = await read();
    model.warnings.unshift(...recorded.warnings);
    await write({ name: targetName(args), model, isNew: true });
    isOnlyCopy = false;
  } catch (error) {
    isOnlyCopy &&= errorCode(error) !== 'ERR_NO_SAMPLES';
    const place = isOnlyCopy && (folder ? join(folder.keep(), 'perf.data') : path);
    if (place) say(`[ perf-node ${use.command}: the recording is kept as ${place} ]`);
    throw error;
  } finally {
    if (!isOnlyCopy) folder?.remove();
  }
  return endLike(ending);
}

/** Gives the exit status, which is the command's if one was recorded. */
export function withModel(
  given: Arguments,
  settings: SourceSettings,
  use: Use,
  write: (loaded: Loaded) => Promise<void>,
): Promise<number> {
  const args = given as Args;
  const stallMs = checkStallMs(args.integer('stall-ms'));
  const hasCommand = args.operands.length > 0;
  if (hasCommand && args.flag('input')) throw invalidArgument('-i reads a recording, so it excludes a command');
  const hasTarget = hasCommand || (['pid', 'tid', 'cpu', 'all-cpus'] as const).some((name) => args.flag(name));
  const from = hasTarget && !args.flag('input') ? fromTarget : fromRecording;
  return from(args, settings, use, (loaded) => write({ ...loaded, stallMs }));
}
