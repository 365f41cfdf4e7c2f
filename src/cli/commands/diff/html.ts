import { invalidArgument } from '../../../base/errors';
import type { Warning } from '../../../base/warning';
import type { Settings } from '../../../config/settings';
import { weightyWarnings } from '../../../profile/doubts';
import { flameGraphHtml, type NamedModel } from '../../../profile/flame/html';
import type { Arguments } from '../../options/arguments';
import { say, warn } from '../../io/output';
import { checkWritable, STANDARD_OUTPUT, writeResult } from '../../io/result-file';
import { filterOptions, resolveOptions } from '../../options/sample-options';
import { filesOf, loadAll } from './inputs';
import { type OptionName, TABLE_ONLY } from './options';

export async function writeHtml(args: Arguments<OptionName>, settings: Settings<'buildid.dir'>): Promise<number> {
  const misplaced = TABLE_ONLY.find((option) => args.flag(option));
  if (misplaced) throw invalidArgument(`--${misplaced} shapes the table, and does not apply to --html`);
  const files = filesOf(args.operands);
  if (files.length > 2)
    throw invalidArgument(`--html compares two recordings, not ${files.length}`, 'Name the page as --html=FILE.');
  const output = args.text('html') ?? 'diff.html';
  checkWritable(output);

  const contents = { timeline: false, addresses: false };
  const options = { ...resolveOptions(args, settings), ...filterOptions(args), contents };
  const faults: (readonly Warning[])[] = [];
  const models = await loadAll(files, args.flag('force') ?? false, options, (index, own) => (faults[index] = own));
  const named = models.map((model, index) => ({ name: files[index] ?? '', model }));
  for (const [index, { name, model }] of named.entries()) {
    for (const { message } of weightyWarnings(model)) warn(`${name}: ${message}`);
    model.warnings.unshift(...(faults[index] ?? []));
  }
  const [baseline, current] = named as [NamedModel, NamedModel];
  await writeResult(output, [flameGraphHtml(current, baseline, {})]);
  if (!args.flag('quiet') && output !== STANDARD_OUTPUT) say(`[ perf-node diff: wrote ${output} ]`);
  return 0;
}
