export const hex = (value: bigint): string => `0x${value.toString(16)}`;

/** For a warning, in which a share that is not nothing must not read as 0.0%. */
export function shareText(part: number, whole: number): string {
  const share = (100 * part) / whole;
  return share < 0.1 ? 'under 0.1%' : `${share.toFixed(1)}%`;
}

/** As in r8, r9 and so on to r15. */
export const numbered = (prefix: string, first: number, last: number): string[] =>
  Array.from({ length: last - first + 1 }, (_, index) => `${prefix}${first + index}`);
