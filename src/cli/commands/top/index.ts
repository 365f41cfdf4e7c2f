import type { Settings } from '../../../config/settings';
import { LiveSession } from '../../../live/session';
import { preferSmallHeap } from '../../../native/heap';
import { weightyWarnings } from '../../../profile/doubts';
import type { ProfileModel } from '../../../profile/model';
import type { Arguments } from '../../options/arguments';
import { defineCommand } from '../../options/command';
import { say, warn } from '../../io/output';
import { colorsWanted, TableStyle } from '../../text/table-style';
import { TextBuffer } from '../../io/text-buffer';
import { BROWSER_SETTINGS, inertBrowserSettings, opensBrowser } from '../../tui/choice';
import type { Layout } from '../../tui/profile-state';
import { withV8Tuning } from '../../process/v8-tuning';
import { endLike, Interrupts } from '../../process/workload';
import { printReport } from '../report/text';
import { borrowedSettings, choicesOf } from './choices';
import { type OptionName, OPTIONS, PRINTING, REFUSED } from './options';

const SETTINGS = [
  ...([
    'top.children',
    'top.call-graph',
    'tui.top',
    'hist.percentage',
    'buildid.dir',
    'core.proc-map-timeout',
  ] as const),
  ...(['call-graph.record-mode', 'call-graph.dump-size', 'call-graph.print-type', 'call-graph.print-limit'] as const),
  ...(['call-graph.order', 'call-graph.sort-key', 'call-graph.threshold'] as const),
  ...BROWSER_SETTINGS,
  'annotate.demangle_kernel' as const,
];
const DEFAULT_ENTRIES = 20;
const MOST_WARNINGS_REMEMBERED = 1000;

/** Returns a function that prints a profile as a table. Each warning is printed once, even if its numbers change. */
function printer(args: Arguments<OptionName>, layout: Layout): (model: ProfileModel) => void {
  const entries = args.integer('entries', 1) ?? DEFAULT_ENTRIES;
  const style = new TableStyle(undefined, colorsWanted(args.text('stdio-color')));
  const output = new TextBuffer();
  const said = new Set<string>();
  return (model) => {
    for (const { message, kind, subject = '' } of weightyWarnings(model)) {
      const gist = kind ? `${kind} ${subject}` : message;
      if (!said.has(gist)) warn(message);
      if (said.size === MOST_WARNINGS_REMEMBERED) said.clear();
      said.add(gist);
    }
    printReport(model, { ...layout, style, output, entries, quiet: false, time: undefined });
    output.flush();
  };
}

function sayTotals({ totals }: LiveSession, targetEnded: boolean): void {
  say(
    `[ perf-node top: ${targetEnded ? 'the target has ended; ' : ''}${totals.samples} samples, ${totals.lost} lost ]`,
  );
}

async function watch(args: Arguments<OptionName>, settings: Settings<(typeof SETTINGS)[number]>): Promise<number> {
  const { options, layout } = choicesOf(args, settings);
  const print = printer(args, layout);
  const browses = opensBrowser(args, PRINTING, () => settings.get('tui.top'));
  preferSmallHeap();
  const start = (signal?: AbortSignal): Promise<LiveSession> =>
    LiveSession.start({ ...options, signal, fallsBackToClock: true }, layout.plan.contents, borrowedSettings(settings));
  if (browses) {
    const { browseLive } = await import('./browser');
    const session = await start();
    const targetEnded = await browseLive(session, layout, settings).finally(() => session.stop());
    // Print the last profile, because the browser's screen disappears on exit.
    if (targetEnded) print(session.latest);
    else for (const { message } of session.recorderWarnings) warn(message);
    sayTotals(session, targetEnded);
    return 0;
  }
  const interrupts = new Interrupts();
  let session: LiveSession | undefined;
  try {
    session = await start(interrupts.signal);
    for (let model; (model = await session.next());) print(model);
    sayTotals(session, !interrupts.received);
  } finally {
    await session?.stop();
    interrupts.close();
  }
  return endLike({ exitCode: 0, signal: interrupts.received ?? null });
}

export const command = defineCommand({
  summary: 'Show where running processes or CPUs spend their time now',
  usage: ['top [options] [-p <pids> | -t <tids> | -a | -C <cpus>]'],
  options: OPTIONS,
  refused: REFUSED,
  settings: SETTINGS,
  inertSettings: inertBrowserSettings('top'),
  // At top's sample rates, inlining costs V8 more time than it saves, and few objects live long.
  run: (args, settings) =>
    withV8Tuning(['noInlining', 'smallYoungGeneration', 'tightOldGeneration'], () => watch(args, settings)),
});
