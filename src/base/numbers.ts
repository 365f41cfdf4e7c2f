export const hex = (value: bigint): string => `0x${value.toString(16)}`;

/** For a warning, in which a share that is not nothing must not read as 0.0%. */
export function shareText(part: number, whole: number): string {
  const share = (100 * part) / whole;
  return share < 0.1 ? 'under 0.1%' : `${share.toFixed(1)}%`;
}
