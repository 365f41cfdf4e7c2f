import type { Settings } from '../../config/settings';
import { VARIABLES } from '../../config/variables';
import type { COLOR_SETTINGS } from './choice';
import type { Style } from './line';

export type ColorSettings = Settings<(typeof COLOR_SETTINGS)[number]>;

/** The parameters of each style's SGR sequence. */
export type Theme = Record<Style, string>;

/** The names are those of S-Lang, with which perf draws. There, yellow, gray and white are the bright ones. */
const DIM = ['black', 'red', 'green', 'brown', 'blue', 'magenta', 'cyan', 'lightgray'];
const BRIGHT: Partial<Record<string, string>> = { gray: 'black', yellow: 'brown', white: 'lightgray' };
const SGR = { foreground: 30, background: 40, usual: 9, bright: 60, reverse: '7' };

function colorOffset(name: string): number {
  const plain = name.replace(/^bright/, '');
  const index = DIM.indexOf(BRIGHT[plain] ?? plain);
  if (index < 0) return SGR.usual;
  return DIM.includes(name) ? index : index + SGR.bright;
}

export function themeOf(settings: ColorSettings): Theme {
  const of = (name: Exclude<Style, 'source'>): string => {
    // Even with NO_COLOR, the cursor and the bars must stand out.
    if (process.env.NO_COLOR) return name === 'selected' || name === 'root' ? SGR.reverse : '';
    const key = `colors.${name}` as const;
    const [foreground = '', background = ''] = (settings.get(key) ?? VARIABLES[key].fallback ?? '').split(', ');
    return `${SGR.foreground + colorOffset(foreground)};${SGR.background + colorOffset(background)}`;
  };
  return {
    normal: of('normal'),
    source: of('normal'),
    top: of('top'),
    medium: of('medium'),
    selected: of('selected'),
    root: of('root'),
    addr: of('addr'),
    jump_arrows: of('jump_arrows'),
  };
}
