import { PerfError } from '../../../base/errors';
import { printable } from '../../../base/printable';
import { flameGraphHtml } from '../../../profile/flame/html';
import type { ProfileModel } from '../../../profile/model';
import { notesOf } from '../../../stalls/notes';
import { summaryOf } from '../../../summary/summary';
import { headline } from '../summary/phrases';
import type { Answer, PageChoices, Question } from './question';

export function pageOf({ choices, name, isNew, stallMs }: Question<PageChoices>, model: ProfileModel): Answer {
  const { samples } = model.quality;
  const firstLines = (): string[] => headline(summaryOf(model, { stallMs }), printable);
  if (samples === 0 && notesOf(model.loopNotes, 'stretch').length > 0) {
    const hint = `${firstLines().at(-1)}. See \`perf-node summary\`, or record waits with --off-cpu.`;
    throw new PerfError('ERR_NO_SAMPLES', 'the recording has no samples, as the program was blocked', { hint });
  }
  const event = isNew ? model.events.find((each) => each.offCpu && each.samples > 0)?.name : choices.event;
  const text = flameGraphHtml({ name, model }, undefined, { title: choices.title, event, stallMs });
  return { text, samples, headline: choices.withHeadline ? firstLines() : undefined };
}
