import type { View } from './view';

const TIME_UNITS = [
  [1e9, 's'],
  [1e6, 'ms'],
  [1e3, 'µs'],
] as const;

export const whole = (count: number): string => count.toLocaleString('en-US');

export const counted = (count: number, noun: string): string => `${whole(count)} ${noun}${count === 1 ? '' : 's'}`;

export function percent(share: number): string {
  if (share > 0 && share < 0.00005) return '<0.01%';
  return `${(100 * (share || 0)).toFixed(share < 0.1 ? 2 : 1)}%`;
}

export function duration(ms: number): string {
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`;
}

/** An amount of the view's event. */
export function amount({ event }: View, value: number): string {
  if (event.unit !== 'nanoseconds') return whole(value);
  const [size, unit] = TIME_UNITS.find(([least]) => value >= least) ?? [1, 'ns'];
  return value === 0 ? '0' : `${(value / size).toFixed(value < 10 * size ? 2 : 1)} ${unit}`;
}

/** A value from `View.compared`. */
export const compared = (view: View, value: number): string =>
  view.choices.amounts ? amount(view, value) : percent(value);

export function change(view: View, difference: number): string {
  const sign = difference > 0 ? '+' : difference < 0 ? '−' : '';
  return sign + compared(view, Math.abs(difference));
}
