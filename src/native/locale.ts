import { nativeArea } from './addon';

/** How the user's locale writes numbers. */
export interface NumberStyle {
  point: string;
  separator: string;
  /** Digits per group, from the right. The last size repeats, and 0 ends the grouping. */
  groups: readonly number[];
}

/** Undefined when the locale that the environment names is not installed. */
export function localeNumberStyle(): NumberStyle | undefined {
  return (nativeArea('locale') as { numberStyle(): NumberStyle | undefined }).numberStyle();
}
