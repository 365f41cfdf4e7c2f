import { jsonText } from '../../../base/json-text';
import type { ProfileModel } from '../../../profile/model';
import { summaryOf } from '../../../summary/summary';
import type { Answer, DocumentChoices, Question } from '../flame/question';
import { MARKDOWN, PLAIN, summaryText } from './text';

export function documentOf({ choices, isNew, stallMs }: Question<DocumentChoices>, model: ProfileModel): Answer {
  const { format, event } = choices;
  const summary = summaryOf(model, { event: isNew ? undefined : event, stallMs });
  const style = format === 'markdown' ? MARKDOWN : PLAIN;
  const text = format === 'json' ? `${jsonText(summary, 2)}\n` : summaryText(summary, style);
  return { text, samples: model.quality.samples };
}
