/** How the text of a variable becomes its value. @hidden */
export interface ValueType<Value> {
  readonly name: 'boolean' | 'integer' | 'number' | 'string' | 'path' | 'choice' | 'colors';
  /** Completes "must be ...". */
  readonly expected: string;
  /** Undefined for text that is not of this type. */
  parse(text: string): Value | undefined;
  /** What to write instead, for text that perf-node accepts but perf does not. perf may refuse to run otherwise. */
  perfNeeds?(text: string): string | undefined;
}

const UNITS: Partial<Record<string, number>> = { k: 2 ** 10, m: 2 ** 20, g: 2 ** 30 };

/** C's notation, so 0x10 and 020 are both 16, with an optional k, m or g. */
function parseInteger(text: string): number | undefined {
  const match = /^\s*([-+]?)(?:0x([\da-f]+)|(0[0-7]*)|([1-9]\d*))([kmg]?)$/.exec(text.toLowerCase());
  if (!match) return undefined;
  const [, sign, hex, octal, decimal, unit = ''] = match;
  const size = parseInt(hex ?? octal ?? decimal ?? '', hex ? 16 : octal ? 8 : 10) * (UNITS[unit] ?? 1);
  if (!Number.isSafeInteger(size)) return undefined;
  return sign === '-' ? 0 - size : size;
}

export const boolean: ValueType<boolean> = {
  name: 'boolean',
  expected: 'true or false (also yes, no, on, off, or a number)',
  parse(text) {
    if (/^(true|yes|on)$/i.test(text)) return true;
    if (/^(false|no|off|)$/i.test(text)) return false;
    const number = parseInteger(text);
    return number === undefined ? undefined : number !== 0;
  },
};

export function integer(min = 0, max = Infinity): ValueType<number> {
  const range = max < Infinity ? ` from ${min} to ${max}` : min > -Infinity ? `, ${min} or more` : '';
  return {
    name: 'integer',
    expected: `a whole number${range}`,
    parse(text) {
      const value = parseInteger(text);
      return value !== undefined && value >= min && value <= max ? value : undefined;
    },
  };
}

export const percent: ValueType<number> = {
  name: 'number',
  expected: 'a number from 0 to 100, such as 0.5',
  parse: (text) => (/^\+?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number(text) <= 100 ? Number(text) : undefined),
};

export const string: ValueType<string> = { name: 'string', expected: 'text', parse: (text) => text };

/** No shell reads the file, so a leading ~ is expanded here. */
export const path: ValueType<string> = {
  name: 'path',
  expected: 'a path',
  parse: (text) => text.replace(/^~(?=\/|$)/, (tilde) => process.env.HOME ?? tilde),
};

export function choice<const Choice extends string>(...choices: Choice[]): ValueType<Choice> {
  return {
    name: 'choice',
    expected: `one of ${choices.join(', ')}`,
    parse: (text) => choices.find((candidate) => candidate === text.toLowerCase()),
    perfNeeds: (text) => (text === text.toLowerCase() ? undefined : text.toLowerCase()),
  };
}

const stackBytes = integer(1, 65528);

/** The only integer variable for which perf does not accept a k, m or g suffix. */
export const stackSize: ValueType<number> = {
  ...stackBytes,
  perfNeeds: (text) => (/[kmg]$/i.test(text) ? String(stackBytes.parse(text)) : undefined),
};

function parseUnwindMethod(text: string): string | undefined {
  const method = text.toLowerCase().replace(/, +/, ',');
  const [whole, size = '1'] = /^(?:lbr|(?:fp|dwarf|auto)(?:,(\d+|0x[\da-f]+))?)$/.exec(method) ?? [];
  return stackBytes.parse(size) === undefined ? undefined : whole;
}

/** What `--call-graph` takes. */
export const unwindMethod: ValueType<string> = {
  name: 'choice',
  expected: 'one of fp, dwarf, lbr, optionally with a size up to 65528 as in dwarf,16384',
  parse: parseUnwindMethod,
  perfNeeds(text) {
    const method = parseUnwindMethod(text);
    if (method?.startsWith('auto')) return '--call-graph auto on the command line';
    return method === text ? undefined : method;
  },
};

const COLORS = ['red', 'yellow', 'green', 'cyan', 'gray', 'black', 'blue', 'white', 'default', 'magenta', 'lightgray'];

export const colors: ValueType<string> = {
  name: 'colors',
  expected: `a foreground and a background with a comma between, each one of ${COLORS.join(', ')}`,
  parse(text) {
    const pair = text.split(',').map((color) => color.trim().toLowerCase());
    // The terminal library behind perf's browser also knows brown and the bright forms.
    const known = (color: string): boolean => [...COLORS, 'brown'].includes(color.replace(/^bright/, ''));
    return pair.length === 2 && pair.every(known) ? pair.join(', ') : undefined;
  },
};
