import { CATEGORIES } from '../../category';
import type { PageCategory, PageFunction } from '../data';

/** Hue, saturation and lightness. All are light enough for dark text. */
const PALETTE: Record<PageCategory, [number, number, number]> = {
  own: [140, 52, 62],
  dependency: [205, 78, 72],
  node: [262, 62, 80],
  native: [42, 88, 70],
  kernel: [14, 88, 70],
  unknown: [220, 6, 72],
  gc: [28, 92, 64],
  engine: [178, 50, 62],
};

export const CATEGORY_NAMES: Record<PageCategory, string> = {
  ...CATEGORIES,
  gc: 'Garbage collection',
  engine: 'JSON, regexps, compiling',
};

const NEUTRAL = 'hsl(220 14% 86%)';
export const MATCH = 'hsl(318 95% 68%)';

/** `shade` runs from -1 to 1. */
export function categoryColor(category: PageCategory | null, shade = 0): string {
  if (category === null) return NEUTRAL;
  const [hue, saturation, lightness] = PALETTE[category];
  return `hsl(${hue + 4 * shade} ${saturation}% ${lightness + 5 * shade}%)`;
}

/** The shade depends on the name, so neighbours differ, and a function looks the same in every recording. */
export function functionColor({ name, category }: PageFunction): string {
  let hash = 0;
  for (let index = 0; index < name.length; index++) hash = (31 * hash + name.charCodeAt(index)) % 1009;
  return categoryColor(category, (hash % 9) / 4 - 1);
}

/** Red for more and blue for less, at full strength for what is new or gone. */
export function changeColor(before: number, after: number): string {
  const strength = Math.abs(after - before) / (Math.max(before, after) || 1);
  return `hsl(${after > before ? 4 : 214} ${Math.min(90, 400 * strength)}% ${89 - 27 * strength}%)`;
}
