// How `flame`, `summary` and `export` read a recording.
import type { Settings } from '../../config/settings';
import { weightyWarnings } from '../../profile/doubts';
import { loadModel } from '../../profile/load';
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

/** Checks the options at once, and gives the function that loads the model and prints its warnings. */
export function modelReader(
  args: ModelArguments,
  settings: Settings<'buildid.dir'>,
  contents: Partial<ModelContents>,
  callerShowsWarnings = false,
): () => Promise<ProfileModel> {
  const stacks = { inline: args.flag('inline'), maxStack: args.integer('max-stack', 1) };
  const options = { ...resolveOptions(args, settings), ...filterOptions(args), ...stacks, contents };
  return () =>
    withRecording(args, async (recording) => {
      const model = await withProgress('reading', (onProgress) => loadModel(recording, { ...options, onProgress }));
      for (const { message } of callerShowsWarnings ? [] : weightyWarnings(model)) warn(message);
      // These are printed when the recording is closed, but the result must include them too.
      model.warnings.unshift(...recording.warnings);
      return model;
    });
}
