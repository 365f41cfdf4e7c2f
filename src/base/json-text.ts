/**
 * JSON that neither a terminal nor a page can take for anything but text: JSON.stringify leaves DEL, the C1 codes, the
 * bidi marks and `</script>` bare.
 */
export function jsonText(value: unknown, indent?: number): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indent).replace(/[^\n -~]|<(?=[/!])/g, escape);
}
