/** Escapes the characters that a terminal would act on instead of showing. Use it on any text from outside. */
export function printable(text: string): string {
  // A replace with a callback is slow even where nothing matches.
  if (!/[^ -~]/.test(text)) return text;
  // Control characters, and the marks that reorder text on screen.
  return text.replace(/[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu, (character) => {
    const code = character.charCodeAt(0);
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u${code.toString(16)}`;
  });
}

/** The first `length` code points. `slice` counts UTF-16 units, and could cut an emoji in half. */
export function clipped(text: string, length = Infinity): string {
  if (text.length <= length) return text;
  return Array.from(text.slice(0, 2 * length))
    .slice(0, length)
    .join('');
}
