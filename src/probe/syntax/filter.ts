import { matchesGlob } from '../../base/glob';
import { checkText, syntaxError } from './text';

/** A parsed filter. It calls `matches` for its globs, and combines the answers. */
type Rule = (matches: (glob: string) => boolean) => boolean;

const DEEPEST = 64;

/** Globs joined by `!`, `&`, `|` and parentheses. */
export function parseRule(given: string): Rule {
  const text = checkText(given, 'a filter');
  const tokens: string[] = text.match(/[!&|()]|(?:\[[^\]\s]+\]|[^\s!&|()])+/g) ?? [];
  const take = (token: string): boolean => tokens[0] === token && tokens.shift() !== undefined;

  function operand(depth: number): Rule {
    if (depth > DEEPEST) throw syntaxError(text, `it nests more than ${DEEPEST} deep`);
    if (take('!')) {
      const negated = operand(depth + 1);
      return (matches) => !negated(matches);
    }
    if (take('(')) {
      const inner = alternatives(depth + 1);
      if (!take(')')) throw syntaxError(text, 'a parenthesis is not closed');
      return inner;
    }
    const glob = tokens.shift();
    if (glob === undefined || '&|)'.includes(glob)) throw syntaxError(text, 'a pattern is missing');
    return (matches) => matches(glob);
  }

  function alternatives(depth: number): Rule {
    const choices: Rule[][] = [];
    do {
      const conditions = [operand(depth)];
      while (take('&')) conditions.push(operand(depth));
      choices.push(conditions);
    } while (take('|'));
    return (matches) => choices.some((conditions) => conditions.every((rule) => rule(matches)));
  }

  const rule = alternatives(0);
  if (tokens.length > 0)
    throw syntaxError(text, `'${String(tokens[0])}' is out of place`, 'Join patterns with & or |.');
  return rule;
}

export function parseFilter(text: string): (name: string) => boolean {
  const rule = parseRule(text);
  return (name) => rule((glob) => matchesGlob(glob, name));
}
