import { join } from 'node:path';
import { errorCode, invalidArgument, ioError } from '../../../base/errors';
import type { Settings } from '../../../config/settings';
import { OFF_CPU_EVENT } from '../../../perfdata/off-cpu';
import { flameGraphHtml } from '../../../profile/flame/html';
import type { ProfileModel } from '../../../profile/model';
import { RECORD_SETTINGS } from '../../../record/plan';
import { TemporaryFolder } from '../../../system/leftovers';
import { temporaryRoot } from '../../../system/temporary-root';
import { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { modelReader } from '../../input/model-input';
import { say } from '../../io/output';
import { inputOf } from '../../input/recording-input';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { endLike } from '../../process/workload';
import { DEFAULT_OUTPUT, type OptionName, OPTIONS, RECORDING_OPTIONS, TARGET_OPTIONS } from './options';

const SETTINGS = [...new Set([...RECORD_SETTINGS, 'buildid.dir' as const])];
const CONTENTS = { timeline: false, addresses: false };

type Args = Arguments<OptionName>;
type FlameSettings = Settings<(typeof SETTINGS)[number]>;

const outputOf = (args: Args): string => args.text('output') ?? DEFAULT_OUTPUT;

async function writePage(args: Args, name: string, model: ProfileModel, event: string | undefined): Promise<void> {
  const output = outputOf(args);
  await writeResult(output, [flameGraphHtml({ name, model }, undefined, { title: args.text('title'), event })]);
  if (!args.flag('quiet') && output !== STANDARD_OUTPUT)
    say(`[ perf-node flame: wrote ${output} (${model.quality.samples} samples) ]`);
}

async function fromRecording(args: Args, settings: FlameSettings): Promise<number> {
  const misplaced = args.occurrences.find(({ name }) => name in RECORDING_OPTIONS && name !== 'off-cpu');
  if (misplaced)
    throw invalidArgument(`--${misplaced.name} applies only while recording`, 'Give a command, -p or -a, and no -i.');
  const model = await modelReader(args, settings, CONTENTS)();
  const event = args.flag('off-cpu') ? OFF_CPU_EVENT : args.text('event');
  await writePage(args, inputOf(args) || 'standard input', model, event);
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

async function fromTarget(args: Args, settings: FlameSettings): Promise<number> {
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
    const read = modelReader(new Arguments(occurrences, [], []), settings, CONTENTS);
    const recorded = await recordTo(path, args, settings);
    ({ ending } = recorded);
    isOnlyCopy = true;
    const model = await read();
    model.warnings.unshift(...recorded.warnings);
    const waited = model.events.find(({ offCpu, samples }) => offCpu && samples > 0);
    await writePage(args, targetName(args), model, waited?.name);
    isOnlyCopy = false;
  } catch (error) {
    isOnlyCopy &&= errorCode(error) !== 'ERR_NO_SAMPLES';
    if (isOnlyCopy)
      say(`[ perf-node flame: the recording is kept as ${folder ? join(folder.keep(), 'perf.data') : path} ]`);
    throw error;
  } finally {
    if (!isOnlyCopy) folder?.remove();
  }
  return endLike(ending);
}

export const command = defineCommand({
  summary: 'Write a flame graph of a command, a running process or a recording, as one HTML file',
  usage: [
    'flame [options] [--] <command> [arguments]',
    'flame [options] -p <pids> | -t <tids> | -a | -C <cpus>',
    'flame [options] [-i <file>]',
  ],
  options: OPTIONS,
  operands: 'command',
  settings: SETTINGS,
  run(args, settings) {
    checkWritable(outputOf(args));
    const hasCommand = args.operands.length > 0;
    if (hasCommand && args.flag('input')) throw invalidArgument('-i reads a recording, so it excludes a command');
    const hasTarget = hasCommand || (['pid', 'tid', 'cpu', 'all-cpus'] as const).some((name) => args.flag(name));
    return hasTarget && !args.flag('input') ? fromTarget(args, settings) : fromRecording(args, settings);
  },
});
