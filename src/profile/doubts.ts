import type { Warning, WarningKind } from '../base/warning';
import { STACK_ENDS } from '../stacks/stack-end';
import type { ProfileModel } from './model';

/**
 * Nearly every recording has a few such samples, so only a larger share gets a warning. An unnamed sample still counts
 * towards its callers.
 */
const WORTH_A_WARNING = { lost: 0.01, cut: 0.02, unnamed: 0.05, notCopied: 0.1 };
/** Each exec leaves some of these, and no option helps. */
const NOT_COPIED = STACK_ENDS.indexOf('not-copied');

function countNotCopied({ samples }: ProfileModel): number {
  let count = 0;
  for (let row = 0; row < samples.size; row++) if (samples.end[row] === NOT_COPIED) count += samples.count[row] ?? 0;
  return count;
}

/** The warnings that could change a conclusion. The counts behind the others are in the model's `quality`. */
export function weightyWarnings(model: ProfileModel): Warning[] {
  const { samples, lost, cut, unnamed } = model.quality;
  const notCopied = cut ? countNotCopied(model) : 0;
  const reaches = (count: number, kind: keyof typeof WORTH_A_WARNING): boolean =>
    count >= WORTH_A_WARNING[kind] * samples;
  const matters: Partial<Record<WarningKind, boolean>> = {
    lost: reaches(lost, 'lost'),
    cut: reaches((cut ?? samples) - notCopied, 'cut') || reaches(notCopied, 'notCopied'),
    unnamed: reaches(unnamed, 'unnamed'),
  };
  return model.warnings.filter(({ kind }) => (kind && matters[kind]) ?? true);
}
