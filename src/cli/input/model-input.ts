// How `flame`, `summary` and `export` read a recording.
import type { Settings } from '../../config/settings';
import type { ModelOptions } from '../../profile/load';
import type { ModelContents, ProfileModel } from '../../profile/model';
import type { Arguments } from '../options/arguments';
import type { Option } from '../options/command';
import { withProgress } from '../io/progress';
import { INPUT_OPTIONS, withRecording } from './recording-input';
import { FILTER_OPTIONS, filterOptions, NAME_OPTIONS, resolveOptions } from '../options/sample-options';
import { warn } from '../io/output';

export const MODEL_OPTIONS = {
  ...INPUT_OPTIONS,
  ...FILTER_OPTIONS,
  ...NAME_OPTIONS,
  inline: {
    help: 'show inlined functions of native code too (default: JavaScript, and all in DWARF stacks; --no-inline for none)',
  },
  'max-stack': { value: 'depth', help: 'keep only this many frames of each stack, from the leaf' },
} satisfies Record<string, Option>;

export type ModelArguments = Pick<
  Arguments<keyof typeof MODEL_OPTIONS>,
  'text' | 'flag' | 'all' | 'integer' | 'integers'
>;

export function modelOptions(
  args: ModelArguments,
  settings: Settings<'buildid.dir'>,
  contents: Partial<ModelContents>,
): ModelOptions {
  const stacks = { inline: args.flag('inline'), maxStack: args.integer('max-stack', 1) };
  return { ...resolveOptions(args, settings), ...filterOptions(args), ...stacks, contents };
}

/** Loads the model of the recording that the arguments name, and prints its warnings. */
export function readModel(
  args: ModelArguments,
  options: ModelOptions,
  callerShowsWarnings = false,
): Promise<ProfileModel> {
  return withRecording(args, async (recording) => {
    // Loaded late, so that a command that is to be recorded starts sooner.
    const [{ loadModel }, { weightyWarnings }] = await Promise.all([
      import('../../profile/load'),
      import('../../profile/doubts'),
    ]);
    const model = await withProgress('reading', (onProgress) => loadModel(recording, { ...options, onProgress }));
    for (const { message } of callerShowsWarnings ? [] : weightyWarnings(model)) warn(message);
    // These are printed as the recording is closed, but belong in the result too.
    model.warnings.unshift(...recording.warnings);
    return model;
  });
}
