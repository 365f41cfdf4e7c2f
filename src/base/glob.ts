export function isGlob(text: string): boolean {
  return /[*?[]/.test(text);
}

/** Whether the pattern element at `at` accepts `character`, and where the next element starts. */
function matchElement(pattern: string, at: number, character: string): [matched: boolean, next: number] {
  const negated = pattern[at + 1] === '!' || pattern[at + 1] === '^';
  const first = at + (negated ? 2 : 1);
  const close = pattern[at] === '[' ? pattern.indexOf(']', first + 1) : -1;
  if (close < 0) return [pattern[at] === '?' || pattern[at] === character, at + 1];
  let found = false;
  for (let i = first; i < close; i++) {
    const low = pattern.charAt(i);
    if (pattern[i + 1] === '-' && i + 2 < close) i += 2;
    found ||= low <= character && character <= pattern.charAt(i);
  }
  return [found !== negated, close + 1];
}

/** Shell patterns: `*`, `?`, `[a-z]` and `[!a-z]`. Unlike a RegExp, no pattern takes exponential time. */
export function matchesGlob(pattern: string, text: string): boolean {
  let at = 0;
  let afterStar = -1;
  let starEnd = 0;
  for (let index = 0; index < text.length;) {
    if (pattern[at] === '*') {
      afterStar = ++at;
      starEnd = index;
      continue;
    }
    const [matched, next] = matchElement(pattern, at, text.charAt(index));
    if (!matched && afterStar < 0) return false;
    at = matched ? next : afterStar;
    index = matched ? index + 1 : ++starEnd;
  }
  while (pattern[at] === '*') at++;
  return at === pattern.length;
}
