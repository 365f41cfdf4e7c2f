/**
 * JSON that is safe to print to a terminal or embed in HTML. JSON.stringify does not escape DEL, the C1 control codes,
 * the bidi marks or `</script>`.
 */
export function jsonText(value: unknown, indent?: number): string {
  const escape = (unit: string): string => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indent).replace(/[^\n -~]|<(?=[/!])/g, escape);
}
