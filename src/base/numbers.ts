export const hex = (value: bigint): string => `0x${value.toString(16)}`;

/** A percentage for a warning. A tiny share reads "under 0.1%", because "0.0%" would suggest that nothing happened. */
export function shareText(part: number, whole: number): string {
  const share = (100 * part) / whole;
  return share < 0.1 ? 'under 0.1%' : `${share.toFixed(1)}%`;
}

/** A range of numbered names: `numbered('r', 8, 15)` gives r8 to r15. */
export const numbered = (prefix: string, first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
