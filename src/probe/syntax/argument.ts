import { checkName, LONGEST_ARGUMENT_NAME, syntaxError } from './text';

export type Step = { kind: '.' | '->'; member: string } | { kind: 'index'; index: number };

export type Argument = { text: string; name: string | undefined; cast: string | undefined } & (
  | { kind: 'all'; only: 'parameters' | undefined }
  /** `variable` may be `$retval`. */
  | { kind: 'variable'; variable: string; steps: Step[]; userMemory: boolean }
  /** In the kernel's own syntax. `root` is what the innermost parentheses hold. */
  | { kind: 'raw'; fetch: string; root: string }
);

const NUMBER = '(?:0x[\\da-fA-F]{1,16}|\\d{1,19})';
const INTEGER_TYPE = '[usx](?:8|16|32|64)';
const CAST = new RegExp(
  `^(?:[usx]|(?:${INTEGER_TYPE}|u?string|char|symbol|symstr)(?:\\[\\d{1,2}\\])?|b\\d{1,2}@\\d{1,2}/(?:8|16|32|64))$`,
);
const LOAD = new RegExp(`^[+-]u?${NUMBER}\\((.+)\\)$`);
const RAW_ROOT = new RegExp(
  `^(?:%\\w+|@\\+?${NUMBER}|@[A-Za-z_][\\w.]*(?:[+-]${NUMBER})?|\\\\-?${NUMBER}|\\$(?:stack\\d{0,4}|retval|comm|arg\\d{1,2}))$`,
);
const IDENTIFIER = '[A-Za-z_\\xa1-\\uffff][\\w$\\xa1-\\uffff]*';
const VARIABLE = new RegExp(`^(?:\\$retval|${IDENTIFIER}(?:::${IDENTIFIER})*)`);
const STEP = new RegExp(`(\\.|->)(${IDENTIFIER})|\\[(-?${NUMBER})\\]`, 'gy');

function parseSteps(text: string, path: string): Step[] {
  const found = [...path.matchAll(STEP)];
  const rest = path.slice(found.reduce((length, [step]) => length + step.length, 0));
  if (rest !== '') throw syntaxError(text, `'${rest}' is none of .member, ->member and [number]`);
  return found.map(([, kind, member = '', digits = '']): Step => {
    if (kind === '.' || kind === '->') return { kind, member };
    const index = digits.startsWith('-') ? -Number(digits.slice(1)) : Number(digits);
    if (Math.abs(index) >= 2 ** 31) throw syntaxError(text, `the index ${digits} is too large`);
    return { kind: 'index', index };
  });
}

function parseRoot(text: string, fetch: string): string {
  let root = fetch;
  for (let inner; (inner = LOAD.exec(root)?.[1]) !== undefined;) root = inner;
  if (RAW_ROOT.test(root)) return root;
  const forms = 'a variable, $retval, $vars, $params, %REGISTER, @ADDRESS, $stackN, $comm, \\NUMBER or +OFFSET(...)';
  throw syntaxError(text, `'${root}' is not something to record`, `An argument is ${forms}.`);
}

/** `[NAME=]WHAT[:TYPE][@user]` */
export function parseArgument(text: string): Argument {
  const [, name, rest = ''] = /^(?:([^=]*)=)?(.*)$/.exec(text) ?? [];
  if (name !== undefined) checkName(text, name, 'an argument', LONGEST_ARGUMENT_NAME);
  const typed = rest.replace(/(?<=.)@user(?=$|:)/, '');
  const [body = '', cast, ...more] = typed.split(/(?<!:):(?!:)/);
  if (more.length > 0 || (cast !== undefined && !CAST.test(cast))) {
    const types = 'u8 to u64, s8 to s64, x8 to x64, u, s, x, string, and bWIDTH@OFFSET/SIZE';
    throw syntaxError(text, `'${typed.slice(body.length + 1)}' is not a type`, `The types are ${types}.`);
  }
  const common = { text, name, cast };
  if (body === '$vars' || body === '$params') {
    if (body !== text) throw syntaxError(text, `${body} takes no name or type`);
    return { ...common, kind: 'all', only: body === '$params' ? 'parameters' : undefined };
  }
  const variable = VARIABLE.exec(body)?.[0];
  if (variable !== undefined) {
    const steps = parseSteps(text, body.slice(variable.length));
    return { ...common, kind: 'variable', variable, steps, userMemory: typed !== rest };
  }
  if (typed !== rest) throw syntaxError(text, '@user goes with a variable only', 'Write +uOFFSET(...) instead.');
  return { ...common, kind: 'raw', fetch: body, root: parseRoot(text, body) };
}
