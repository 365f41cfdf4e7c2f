import { jsonText } from '../../../base/json-text';
import type { ProfileModel } from '../../../profile/model';
import { reportEntries } from '../../../profile/report/data';
import { Histogram } from '../../../profile/report/histogram';
import type { ReportPlan } from '../../../profile/report/plan';

import type { TextBuffer } from '../../io/text-buffer';

/** The version of the JSON document. Adding a field does not change it. */
const VERSION = 1;

/** The JSON of an object without its closing brace, ending in the name of one more field. */
const opened = (fields: object, last: string): string => `${jsonText(fields).slice(0, -1)},"${last}":[`;

/** Each event is a `Report`, with a line for each entry. */
export function printJson(model: ProfileModel, plan: ReportPlan, warnings: string[], output: TextBuffer): void {
  output.text(opened({ version: VERSION, quality: model.quality, warnings }, 'reports'));
  for (const [index, event] of model.events.filter(({ samples }) => samples > 0).entries()) {
    const histogram = new Histogram(model, event, plan.histogram);
    output.text(`${index > 0 ? ',' : ''}\n${opened({ event: event.name, ...histogram.total }, 'entries')}`);
    let comma = '';
    for (const entry of reportEntries(histogram, plan)) {
      output.text(`${comma}\n${jsonText(entry)}`);
      comma = ',';
    }
    output.text('\n]}');
  }
  output.text(']}\n');
}
