// Decides whether a command opens the browser. Commands always load this file, and the rest of the folder only if so.
import { invalidArgument } from '../../base/errors';
import type { Settings } from '../../config/settings';
import type { Arguments } from '../options/arguments';
import { DISPLAY_SETTINGS } from '../commands/annotate/settings';
import { isInForeground } from '../io/foreground';
import { isTerminal, warn } from '../io/output';

export const TUI_OPTION = {
  tui: {
    help: 'browse in the terminal (default on one that is not dumb)',
    differs: 'Where there is no terminal, a warning comes with the text.',
  },
};

export const COLOR_SETTINGS = [
  ...(['colors.top', 'colors.medium', 'colors.normal', 'colors.selected'] as const),
  ...(['colors.root', 'colors.addr', 'colors.jump_arrows'] as const),
];

/** What the browser of a profile reads. */
export const BROWSER_SETTINGS = [...COLOR_SETTINGS, ...DISPLAY_SETTINGS, 'ui.show-headers' as const];

/** The config variables that only perf's own browsers use, for the command of this name. */
export const inertBrowserSettings = (name: string): Record<string, string> => ({
  [`gtk.${name}`]: 'there is no GTK browser',
  'annotate.objdump': 'instructions are read by capstone, within the process',
  'annotate.addr2line': 'lines are read by libdw, within the process',
});

export type BrowserSettings = Settings<(typeof BROWSER_SETTINGS)[number]>;

function obstacle(): string | undefined {
  if (!isTerminal(1)) return 'standard output is not a terminal';
  if (['', 'dumb', 'unknown'].includes(process.env.TERM ?? '')) return 'TERM names no terminal that can show it';
  // A job in the background would be stopped for touching the terminal.
  return isInForeground() ? undefined : 'this process is not in the foreground of a terminal';
}

/** `printing` lists the text-only options. `configured` reads the command's variable in the config's `tui` section. */
export function opensBrowser<Name extends string>(
  args: Pick<Arguments<Name | 'tui'>, 'flag'>,
  printing: readonly Name[],
  configured: () => boolean | undefined,
): boolean {
  const tui = args.flag('tui');
  const textOption = printing.find((option) => args.flag(option));
  if (tui && textOption !== undefined) throw invalidArgument(`--tui and --${textOption} exclude each other`);
  if (tui === false || textOption !== undefined) return false;
  const reason = obstacle();
  if (tui && reason) warn(`no browser, as ${reason}`);
  return !reason && (tui ?? configured() ?? true);
}
