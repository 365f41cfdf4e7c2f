import type { SelectionOptions } from '../../../annotate/annotate';
import { configuredStyle } from '../../../annotate/annotator';
import { DISASSEMBLER_STYLES } from '../../../annotate/disassemble';
import { oneOf } from '../../../base/checks';
import { invalidArgument } from '../../../base/errors';
import { jsonText } from '../../../base/json-text';
import type { Settings } from '../../../config/settings';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { print, printOrStop } from '../../io/output';
import { refuseWithJson } from '../../options/refuse';
import { filterOptions, resolveOptions } from '../../options/sample-options';
import { colorsWanted } from '../../text/table-style';
import { COLOR_SETTINGS, inertBrowserSettings, opensBrowser } from '../../tui/choice';
import { columnOf, type Display, displayOf, PERCENT_TYPES } from './display';
import { type OptionName, OPTIONS, PRINTING, REFUSED, TEXT_ONLY } from './options';
import { readAnnotations } from './read';
import { DISPLAY_SETTINGS } from './settings';
import { annotationText } from './text';

const SETTINGS = [
  ...DISPLAY_SETTINGS,
  ...COLOR_SETTINGS,
  'tui.annotate',
  'annotate.demangle',
  'annotate.demangle_kernel',
  'buildid.dir',
] as const;
/** The version of the JSON document. Adding a field does not change it. */
const VERSION = 1;

type Args = Arguments<OptionName>;
type AnnotateSettings = Settings<(typeof SETTINGS)[number]>;

function displayFrom(args: Args, settings: AnnotateSettings): Display {
  const configured = displayOf(settings);
  const [period, samples] = [args.flag('show-total-period'), args.flag('show-nr-samples')];
  const kept = (column: Display['column'], flag: boolean | undefined): boolean =>
    flag ?? (!period && !samples && configured.column === column);
  return {
    ...configured,
    source: args.flag('source') ?? configured.source,
    rawBytes: args.flag('asm-raw') ?? false,
    column: columnOf(kept('period', period), kept('samples', samples)),
    percentType: oneOf('--percent-type', args.text('percent-type') ?? 'local-period', PERCENT_TYPES),
    places: args.flag('print-line'),
    fullPaths: args.flag('full-paths'),
  };
}

function selectionFrom(args: Args, settings: AnnotateSettings): SelectionOptions {
  const symbols = [...args.all('symbol'), ...args.operands];
  const style = args.text('disassembler-style');
  const limit = args.text('percent-limit');
  if (limit !== undefined && !/^(\d+\.?\d*|\.\d+)$/.test(limit))
    throw invalidArgument(`--percent-limit takes a number, not '${limit}'`);
  return {
    ...resolveOptions(args, settings),
    ...filterOptions(args as Arguments),
    symbols: symbols.length > 0 ? symbols : undefined,
    demangle: args.flag('demangle') ?? settings.get('annotate.demangle'),
    demangleKernel: args.flag('demangle-kernel') ?? settings.get('annotate.demangle_kernel'),
    event: args.text('event'),
    group: args.flag('group'),
    percentLimit: Number(limit ?? 0),
    disassemblerStyle:
      style === undefined ? configuredStyle(settings) : oneOf('--disassembler-style', style, DISASSEMBLER_STYLES),
    prefix: args.text('prefix'),
    prefixStrip: args.integer('prefix-strip'),
  };
}

async function printJson(args: Args, options: SelectionOptions): Promise<void> {
  let before = `{"version":${VERSION},"annotations":[\n`;
  const warnings = await readAnnotations(args, { ...options, sourceLines: args.flag('source') }, (annotation) => {
    printOrStop(before + jsonText(annotation));
    before = ',\n';
  });
  print(`\n],"warnings":${jsonText(warnings)}}\n`);
}

async function printText(args: Args, options: SelectionOptions, display: Display): Promise<void> {
  const colors = colorsWanted(args.text('stdio-color'));
  const layout = args.flag('stdio2') ? 'stdio2' : 'stdio';
  let before = '';
  await readAnnotations(args, { ...options, sourceLines: display.source || display.places === true }, (annotation) => {
    printOrStop(before + annotationText(annotation, layout, display, colors));
    before = '\n';
  });
}

async function browse(args: Args, options: SelectionOptions, settings: AnnotateSettings): Promise<void> {
  const { browseAnnotations } = await import('../../tui/annotations');
  const display = displayFrom(args, settings);
  await browseAnnotations((take, signal) => readAnnotations(args, { ...options, signal }, take), display, settings);
}

export const command = defineCommand({
  summary: "Show where within a function its samples fell: by instruction, or by JavaScript's lines",
  usage: ['annotate [options] [function...]'],
  options: OPTIONS,
  refused: REFUSED,
  operands: 'words',
  settings: SETTINGS,
  inertSettings: inertBrowserSettings('annotate'),
  paged: (args) => !args.flag('json'),
  async run(args, settings) {
    refuseWithJson(args, TEXT_ONLY);
    const options = selectionFrom(args, settings);
    const browses = opensBrowser(args, PRINTING, () => settings.get('tui.annotate'));
    if (args.flag('json')) await printJson(args, options);
    else if (browses) await browse(args, options, settings);
    else await printText(args, options, displayFrom(args, settings));
    return 0;
  },
});
