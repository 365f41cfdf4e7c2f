import type { ProfileModel } from '../../../profile/model';
import type { Answer, Question } from './question';

/** Loads only the code that this question needs. */
export async function answererFor({ choices, ...about }: Question): Promise<(model: ProfileModel) => Answer> {
  if (choices.kind === 'page') return (await import('./page')).pageOf.bind(undefined, { ...about, choices });
  return (await import('../summary/document')).documentOf.bind(undefined, { ...about, choices });
}
